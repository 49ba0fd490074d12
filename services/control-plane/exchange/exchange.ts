// `ExchangeToken`, the one call without a bearer. Its answer does not tell a stranger whether a role exists.
import { create, type MessageInitShape } from "@bufbuild/protobuf";
import { durationFromMs } from "@bufbuild/protobuf/wkt";
import { Code, ConnectError } from "@connectrpc/connect";
import {
  type ExchangeTokenRequest,
  type ExchangeTokenResponseSchema,
  SignCredentialRequestSchema,
} from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { nameFromClaim, verifiedEmail } from "../../core/identity/caller.ts";
import { confinement } from "../../core/identity/claims.ts";
import type { LiveRole } from "../../core/roles/live-role.ts";
import { UNREADABLE } from "../../core/state/documents.ts";
import { findRole, unverifiable } from "../../core/state/kinds/role.ts";
import { quote } from "../../core/text.ts";
import { HOUR_MS, MINUTE_MS, positiveMs, toMs } from "../../core/time.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import { ID } from "../../core/validation/names.ts";
import type { Egress } from "../../egress/egress.ts";
import { matchingTrusts, readToken, TokenRejected } from "../../runtime/identity/token.ts";
import { TokenBuckets } from "../../runtime/identity/token-buckets.ts";
import { RateLimited, TokenVerifier } from "../../runtime/identity/token-verifier.ts";
import type { Plane, RpcCall } from "../context.ts";
import { signCredential } from "../credentials/sign.ts";

type Exchanged = MessageInitShape<typeof ExchangeTokenResponseSchema>;

const DEFAULT_TTL_MS = 15 * MINUTE_MS;
const DEFAULT_MAX_TTL_MS = HOUR_MS;

const notExchanged = (): ConnectError =>
  new ConnectError("The token was not exchanged. The control plane's audit log has the cause.", Code.Unauthenticated);
const tooManyExchanges = (): ConnectError =>
  new ConnectError("Too many token exchanges. Try again shortly.", Code.ResourceExhausted);

function roleToExchangeFor({ gate }: Plane, id: string): LiveRole {
  const role = findRole(gate.state, id);
  if (role === UNREADABLE) throw new TokenRejected(unverifiable(id));
  // Text that is not an id is never quoted: it may be the token, in the wrong field.
  if (!role) throw new TokenRejected(ID.test(id) ? `there is no role ${quote(id)}` : "`role` is not a role's id");
  return role;
}

export class TokenExchange {
  readonly #tokens: TokenVerifier;
  /** These bound the records in the store. The pods of one deployment share a subject. */
  readonly #exchangesBySubject = new TokenBuckets(5000, 50);
  readonly #exchangesByRole = new TokenBuckets(20_000, 200);

  constructor(
    private readonly plane: Plane,
    egress: Egress | undefined,
  ) {
    this.#tokens = new TokenVerifier(plane, egress);
  }

  async exchange(call: RpcCall, request: ExchangeTokenRequest): Promise<Exchanged> {
    try {
      return await this.#exchange(call, request);
    } catch (error) {
      if (!(error instanceof TokenRejected || error instanceof FieldError || error instanceof ConnectError))
        throw error;
      call.audit.reason = error.message;
      throw error instanceof RateLimited || !this.#tokens.countFailure(call.address)
        ? tooManyExchanges()
        : notExchanged();
    }
  }

  async #exchange(call: RpcCall, request: ExchangeTokenRequest): Promise<Exchanged> {
    const { plane } = this;
    const { role: id, ttl } = request;
    const token = request.token.trim();
    const { role, uid } = roleToExchangeFor(plane, id);
    Object.assign(call.audit, { role: id, tenant: role.tenant });
    const askedMs = ttl ? positiveMs("ttl", ttl) : DEFAULT_TTL_MS;
    const claims = readToken(token, plane.clock());
    const matching = matchingTrusts(role.trusts, claims, "exchange");
    const trust = await this.#tokens.verify(token, matching, { address: call.address, roleUid: uid });

    // Fetching keys takes time, in which the trust may have been taken away.
    await plane.feed.catchUp();
    if (roleToExchangeFor(plane, id).role !== role) return this.#exchange(call, request);
    const subject = claims.sub as string;
    const name = nameFromClaim(subject);
    if (!this.#exchangesBySubject.take(`${uid} ${name}`))
      throw new RateLimited(`too many exchanges for ${quote(name)}`);
    if (!this.#exchangesByRole.take(uid)) throw new RateLimited("too many exchanges for the role");

    const signing = create(SignCredentialRequestSchema, {
      role: id,
      name,
      ttl: durationFromMs(Math.min(askedMs, toMs(role.maxTtl) || DEFAULT_MAX_TTL_MS)),
      policy: confinement(trust, claims),
    });
    const signedIn = { issuer: trust.issuer, subject, email: verifiedEmail(claims) };
    const { credential, info } = await signCredential(plane, call, signing, signedIn);
    call.actor = info?.id ?? call.actor;
    call.audit.issuer = trust.issuer;
    return { credential, info };
  }
}
