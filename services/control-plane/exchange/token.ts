// Reads and verifies a workload's token. No error message quotes the token.
import { decodeJwt, decodeProtectedHeader, errors, type JWTVerifyOptions, jwtVerify } from "jose";
import type { Trust } from "../../../gen/stripeproxy/v1/role_service_pb.ts";
import { CLOCK_SKEW_MS, type Claims, checkStandardClaims, findMismatches } from "../../core/identity/claims.ts";
import { KIB } from "../../core/limits.ts";
import { quote } from "../../core/text.ts";
import { SECOND_MS } from "../../core/time.ts";
import type { IssuerKeys, KeySet } from "./issuer-keys.ts";

/** Why an exchange failed. It is for the audit log, and never for the caller. */
export class TokenRejected extends Error {}

const MAX_TOKEN_CHARS = 16 * KIB;
const ALGORITHMS = [
  ...["RS", "PS", "ES"].flatMap((kind) => [256, 384, 512].map((bits) => kind + bits)),
  "EdDSA",
  "Ed25519",
];
const KEY_POINTERS = ["jku", "jwk", "x5u"];

/** Decodes the token's claims. The signature is not checked here. */
export function readToken(token: string, nowMs: number): Claims {
  if (token.length > MAX_TOKEN_CHARS) throw new TokenRejected(`the token is over ${MAX_TOKEN_CHARS / KIB} KiB`);
  let [header, claims]: Claims[] = [];
  try {
    [header, claims] = [{ ...decodeProtectedHeader(token) }, decodeJwt(token)];
  } catch {
    throw new TokenRejected(token === "" ? "the token is missing" : "the token is not a JWT");
  }
  const { alg } = header;
  const faults = [
    ...(ALGORITHMS.includes(alg as string)
      ? []
      : [`alg ${typeof alg === "string" ? quote(alg) : ""} is not a public-key algorithm`]),
    ...KEY_POINTERS.flatMap((name) => (name in header ? [`the token names its own key, in ${name}`] : [])),
    ...checkStandardClaims(claims, nowMs),
  ];
  if (faults.length > 0) throw new TokenRejected(faults.join("; "));
  return claims;
}

/** Returns the trusts that accept these claims, in order. Throws if there is none. */
export function matchingTrusts(trusts: readonly Trust[], claims: Claims): Trust[] {
  const compared = trusts.map((trust, index) => ({ trust, index, mismatches: findMismatches(trust, claims) }));
  const matching = compared.filter(({ mismatches }) => mismatches.length === 0);
  if (matching.length > 0) return matching.map(({ trust }) => trust);
  const causes = compared.map(({ index, mismatches }) => `trusts[${index}]: ${mismatches.join("; ")}`);
  throw new TokenRejected(causes.join(". ") || "the role has no trusts");
}

/** A token without a key id may fit several keys. */
async function verifyWith(token: string, keys: KeySet, options: JWTVerifyOptions): Promise<void> {
  try {
    await jwtVerify(token, keys, options);
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
    for await (const key of error) if (await jwtVerify(token, key, options).catch(() => false)) return;
    throw new errors.JWSSignatureVerificationFailed();
  }
}

async function verifyUnder(issuerKeys: IssuerKeys, token: string, trust: Trust, nowMs: number): Promise<void> {
  const { issuer, audience } = trust;
  const times = { currentDate: new Date(nowMs), clockTolerance: CLOCK_SKEW_MS / SECOND_MS };
  const options = { issuer, audience, algorithms: ALGORITHMS, requiredClaims: ["exp", "sub"], ...times };
  const keys = await issuerKeys.get(trust);
  await verifyWith(token, keys, options).catch(async (error) => {
    const mayBeNew =
      error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWSSignatureVerificationFailed;
    const newer = mayBeNew ? await issuerKeys.get(trust, true) : keys;
    if (newer === keys) throw error;
    await verifyWith(token, newer, options);
  });
}

/** The first of the trusts whose keys signed the token. */
export async function verifiedTrust(
  issuerKeys: IssuerKeys,
  token: string,
  trusts: readonly Trust[],
  nowMs: number,
): Promise<Trust> {
  let cause = "";
  for (const trust of trusts) {
    try {
      await verifyUnder(issuerKeys, token, trust, nowMs);
      return trust;
    } catch (error) {
      cause ||=
        error instanceof errors.JWKSNoMatchingKey
          ? "the issuer has no key with the token's kid and alg"
          : (error as Error).message;
    }
  }
  throw new TokenRejected(`the claims match, but ${cause.slice(0, 300)}`);
}
