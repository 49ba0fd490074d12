// Validates a role's trusts, which say whose tokens it accepts.
import { createPublicKey, type JsonWebKey } from "node:crypto";
import type { Role, Trust } from "../../../gen/stripeproxy/v1/role_service_pb.ts";
import { checkTargetUrl, isSecureUrl } from "../network/target-url.ts";
import { isObject, parseJson } from "../objects/object.ts";
import { quote } from "../text.ts";
import { FieldError } from "../validation/field-error.ts";
import { findFlaw, requiredClaims } from "./safety.ts";

const PLAIN_TEXT = /^[^\p{Cc}]{1,500}$/u;
const CHECKED_ALREADY = ["iss", "aud", "exp", "nbf", "iat"];

/** RFC 6749, section 3.3. So a scope can stand between the quotes of a header. */
const SCOPE = /^[!#-[\]-~]{1,200}$/;
const MAX_SCOPES = 10;

function checkIssuerUrl(field: string, { issuer, mcp }: Trust): void {
  const url = /^https?:\/\/[^\s?#@]+$/.test(issuer) && checkTargetUrl(field, issuer);
  if (!url || !isSecureUrl(url)) {
    const more = mcp ? "which clients need to sign in" : "or give its keys in `jwks`";
    throw new FieldError(field, `give the https URL that its tokens have as \`iss\`, ${more}.`);
  }
}

function validateScopes(field: string, { scopes, mcp }: Trust): string[] {
  if (scopes.length > 0 && !mcp) throw new FieldError(field, "only a trust with `mcp: true` can have scopes.");
  if (scopes.length > MAX_SCOPES) throw new FieldError(field, `give at most ${MAX_SCOPES}.`);
  const bad = scopes.find((scope) => !SCOPE.test(scope));
  if (bad !== undefined)
    throw new FieldError(field, `${quote(bad)} is not one scope: up to 200 ASCII characters, without spaces, " or \\.`);
  if (scopes.includes("offline_access"))
    throw new FieldError(field, "leave out offline_access. A client that wants a refresh token asks for it by itself.");
  return [...new Set(scopes)].sort();
}

/** `aud` is the default, and is stored as that, so that release 2 can read it. */
function validateAudienceClaim(field: string, name: string): string {
  if (name === "" || name === "aud") return "";
  if (/^\/[^/~]*$/.test(name)) throw new FieldError(field, `write ${quote(name)} without its slash.`);
  if (!PLAIN_TEXT.test(name) || CHECKED_ALREADY.includes(name))
    throw new FieldError(field, `${quote(name)} is not a claim that says whom a token is for.`);
  return name;
}

/** Returns the key set as compact JSON. The text is never echoed, since it may hold a private key by mistake. */
function validateKeys(field: string, text: string): string {
  const set = parseJson(text);
  if (!isObject(set) || !Array.isArray(set.keys) || set.keys.length === 0)
    throw new FieldError(field, 'give a JSON Web Key Set as text: {"keys": [...]}.');
  for (const [index, key] of set.keys.entries()) {
    if (isObject(key) && ("d" in key || "k" in key))
      throw new FieldError(
        field,
        `key ${index + 1} is private or symmetric. Give public keys only: roles are not secret.`,
      );
    try {
      createPublicKey({ key: key as JsonWebKey, format: "jwk" });
    } catch {
      throw new FieldError(field, `key ${index + 1} is not a public RSA, EC or OKP key.`);
    }
  }
  return JSON.stringify(set);
}

function checkPattern(field: string, pattern: string): void {
  if (!PLAIN_TEXT.test(pattern)) throw new FieldError(field, "must have 1 to 500 characters, on one line.");
  if (pattern.replace(/(?<=[/:])\*$/, "").includes("*"))
    throw new FieldError(field, `${quote(pattern)} can have * only at its end, as /* or :*.`);
}

/** Normalises a trust, or throws a FieldError. */
export function validateTrust(trust: Trust, field: string, { policy }: Role): void {
  for (const name of ["issuer", "audience", "subject", "customerClaim", "accountClaim"] as const)
    trust[name] = trust[name].trim();
  for (const name of ["issuer", "audience"] as const)
    if (!PLAIN_TEXT.test(trust[name]) || trust[name].includes("*"))
      throw new FieldError(`${field}.${name}`, trust[name] ? "must be one value, without a *." : "is missing.");
  if (trust.jwks) trust.jwks = validateKeys(`${field}.jwks`, trust.jwks);
  if (!trust.jwks || trust.mcp) checkIssuerUrl(`${field}.issuer`, trust);
  trust.scopes = validateScopes(`${field}.scopes`, trust);
  trust.audienceClaim = validateAudienceClaim(`${field}.audience_claim`, trust.audienceClaim.trim());

  if (trust.subject) checkPattern(`${field}.subject`, trust.subject);
  trust.claims = Object.fromEntries(Object.entries(trust.claims).sort(([a], [b]) => (a < b ? -1 : 1)));
  for (const [name, pattern] of Object.entries(trust.claims)) {
    if (!PLAIN_TEXT.test(name) || CHECKED_ALREADY.includes(name))
      throw new FieldError(`${field}.claims`, `${quote(name)} is not a claim that tells one caller from another.`);
    if (/^\/[^/~]*$/.test(name)) throw new FieldError(`${field}.claims`, `write ${quote(name)} without its slash.`);
    checkPattern(`${field}.claims.${name}`, pattern);
  }
  if (requiredClaims(trust).length === 0 && !trust.customerClaim && !trust.accountClaim)
    throw new FieldError(
      field,
      "this would accept every token from the issuer. Give `subject`, `claims`, `customer_claim` or `account_claim`.",
    );
  const flaw = findFlaw(trust);
  if (flaw) throw new FieldError(`${field}.${flaw.field}`, flaw.problem);
  if (trust.accountClaim && policy?.accounts.length === 0)
    throw new FieldError(
      `${field}.account_claim`,
      'the role acts as the platform only. Give its policy `accounts`, such as ["*"].',
    );
}
