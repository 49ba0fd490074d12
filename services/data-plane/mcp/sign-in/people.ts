// Turns a person's access token into their credential. It is loaded with the first token, since its libraries are large.
import { create } from "@bufbuild/protobuf";
import { PolicySchema } from "../../../../gen/stripeproxy/v1/policy_pb.ts";
import type { Trust } from "../../../../gen/stripeproxy/v1/role_service_pb.ts";
import type { Gate } from "../../../core/access/gate.ts";
import { signNative } from "../../../core/credential/native.ts";
import { encodePayload, type Claims as SignedClaims } from "../../../core/credential/payload.ts";
import { keyMode } from "../../../core/credential/stripe-key.ts";
import { callerId, nameFromClaim, verifiedEmail } from "../../../core/identity/caller.ts";
import { type Claims, confinement } from "../../../core/identity/claims.ts";
import { personIdBytes, trustDigest } from "../../../core/identity/person.ts";
import { hasScopes } from "../../../core/identity/resource.ts";
import { settleBesideRole } from "../../../core/policy/policy.ts";
import { Refusal, tryAgainShortly, unlessRefused } from "../../../core/refusal.ts";
import type { LiveRole } from "../../../core/roles/live-role.ts";
import { SECOND_MS } from "../../../core/time.ts";
import type { Egress } from "../../../egress/egress.ts";
import { ANONYMOUS } from "../../../runtime/capacity.ts";
import { KeysUnavailable } from "../../../runtime/identity/issuer-keys.ts";
import { matchingTrusts, readToken, TokenExpired, TokenRejected } from "../../../runtime/identity/token.ts";
import { RateLimited, TokenVerifier } from "../../../runtime/identity/token-verifier.ts";
import type { Call } from "../../pipeline/call.ts";
import { PersonRecords, type RecordContext } from "./records.ts";

interface Verified {
  trust: Trust;
  claims: Claims;
}

/** The caller learns only what to do next. The cause may quote a trust, so it is for the audit log. */
function refusalFor(error: TokenRejected, roleId: string): Refusal {
  const details = { cause: `for the role '${roleId}', ${error.message}` };
  if (error instanceof TokenExpired) return new Refusal("credential_expired", "The access token has expired.", details);
  if (error instanceof RateLimited)
    return tryAgainShortly("rate_limited", "Too many tokens were rejected lately.").with(details);
  if (error instanceof KeysUnavailable)
    return tryAgainShortly("issuer_unreachable", "The issuer's keys cannot be fetched.").with(details);
  return new Refusal("credential_invalid", "The access token is not accepted. The audit log has the cause.", details);
}

/** The same for every use of one token, so that the verifier's cache serves it. */
function credentialClaims({ state }: Gate, { role, stored }: LiveRole, trust: Trust, claims: Claims): SignedClaims {
  const { sub, exp, iat = 0 } = claims as { sub: string; exp: number; iat?: number };
  const expireTimeMs = Math.floor(exp * SECOND_MS);
  return {
    idBytes: personIdBytes(trust.issuer, sub),
    tenant: role.tenant,
    generation: state.generations.current(role.tenant),
    issueTimeMs: Math.max(0, Math.min(Math.floor(iat * SECOND_MS), expireTimeMs - 1)),
    expireTimeMs,
    ancestors: [],
    policy: settleBesideRole(create(PolicySchema, confinement(trust, claims)), undefined),
    roleUid: stored.uid,
    // Budgets count under this, so it must not change with their email.
    caller: callerId(trust.issuer, sub, nameFromClaim(sub)),
    callerEmail: verifiedEmail(claims),
    trust: trustDigest(trust),
  };
}

export class People {
  readonly #tokens: TokenVerifier;
  readonly #records: PersonRecords;

  constructor(
    private readonly context: RecordContext,
    egress: Egress | undefined,
  ) {
    this.#tokens = new TokenVerifier(context, egress);
    this.#records = new PersonRecords(context);
  }

  /** Returns the credential for the call's token, or throws a Refusal. Whether it works now is for the gate to say. */
  async credentialFor(call: Call, role: LiveRole): Promise<string> {
    const { gate } = this.context;
    const { trust, claims } = await this.#verify(call, role).catch((error) => {
      throw error instanceof TokenRejected ? refusalFor(error, role.role.id) : error;
    });
    if (!hasScopes(trust, claims))
      throw new Refusal("insufficient_scope", `The access token needs these scopes: ${trust.scopes.join(" ")}.`, {
        scopes: trust.scopes,
      });
    return call.share.inTurn(() => {
      const stripeKey = gate.stripeKey(role.role.tenant);
      const mode = typeof stripeKey === "string" ? keyMode(stripeKey) : "test";

      const signed = credentialClaims(gate, role, trust, claims);
      const envelope = { mode, signer: gate.keyring.signer, payload: encodePayload(signed) };
      const text = signNative(envelope);
      this.#records.note(call, {
        credential: unlessRefused(gate.verifier.verify(text)),
        signed,
        envelope,
        role,
        trust,
      });
      return text;
    });
  }

  async #verify(
    { credentialText: token, clientAddress: address, share }: Call,
    { role, uid }: LiveRole,
  ): Promise<Verified> {
    // Strangers wait for keys in the small share that they have together, and never in front of a known token.
    share.assignTo(this.#tokens.hasVerified(token) ? uid : ANONYMOUS);
    // Count the copies too: the header, the decoded text and its claims.
    unlessRefused(share.enter() ?? share.hold(3 * token.length));
    const { claims, matching } = await share.inTurn(() => {
      const claims = readToken(token, this.context.clock());
      return { claims, matching: matchingTrusts(role.trusts, claims, "mcp") };
    });
    const sufficient = matching.filter((trust) => hasScopes(trust, claims));
    try {
      const trusts = sufficient.length > 0 ? sufficient : matching;
      return { claims, trust: await this.#tokens.verify(token, trusts, { address, roleUid: uid }) };
    } catch (error) {
      this.#tokens.countFailure(address);
      throw error;
    }
  }
}
