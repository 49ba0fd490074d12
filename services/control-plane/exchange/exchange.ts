// `ExchangeToken`, the one call without a bearer. Its answer does not tell a stranger whether a role exists.
import { createHash } from "node:crypto";
import { create, type MessageInitShape } from "@bufbuild/protobuf";
import { durationFromMs } from "@bufbuild/protobuf/wkt";
import { Code, ConnectError } from "@connectrpc/connect";
import { LRUCache } from "lru-cache";
import {
  type ExchangeTokenRequest,
  type ExchangeTokenResponseSchema,
  SignCredentialRequestSchema,
} from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { atMost } from "../../core/cache-bound.ts";
import { claimIn } from "../../core/identity/claims.ts";
import { parseAddress } from "../../core/network/addresses.ts";
import type { LiveRole } from "../../core/roles/live-role.ts";
import { unverifiable } from "../../core/state/kinds/role.ts";
import { UNREADABLE } from "../../core/state/sealed.ts";
import { quote, withoutSecrets } from "../../core/text.ts";
import { HOUR_MS, MINUTE_MS, positiveMs, toMs } from "../../core/time.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import { ID } from "../../core/validation/names.ts";
import type { Egress } from "../../runtime/egress/egress.ts";
import { jsonGetter } from "../../runtime/egress/get-json.ts";
import type { Call, Plane } from "../context.ts";
import { signCredential } from "../credentials/sign.ts";
import { MAX_NAME_CHARS } from "../inputs.ts";
import { Allowance } from "./allowance.ts";
import { IssuerKeys } from "./issuer-keys.ts";
import { readToken, trustsFor, Untrusted, verifiedTrust } from "./token.ts";

type Exchanged = MessageInitShape<typeof ExchangeTokenResponseSchema>;

const USUAL_LIFE_MS = 15 * MINUTE_MS;
const LONGEST_LIFE_MS = HOUR_MS;

const refused = (): ConnectError =>
  new ConnectError("The token was not exchanged. The control plane's audit log has the cause.", Code.Unauthenticated);
const slowed = (): ConnectError =>
  new ConnectError("Too many token exchanges. Try again shortly.", Code.ResourceExhausted);

class TooMany extends Untrusted {}

/** Half of a surrogate pair, as a cut can leave it, is not text that Redis's scripts can read. */
const nameOf = (subject: string): string =>
  withoutSecrets(subject)
    .slice(0, MAX_NAME_CHARS)
    .replace(/[\p{Cs}\p{Cc}]/gu, "?");

/** One IPv6 network is one caller. */
function callerAt(address: string): string {
  const parsed = parseAddress(address);
  return parsed?.kind() === "ipv6" ? parsed.toByteArray().slice(0, 8).join() : address;
}

function roleNamed({ gate: { roles } }: Plane, id: string): LiveRole {
  const role = roles.get(id);
  if (role === UNREADABLE) throw new Untrusted(unverifiable(id));
  // Text that is not an id is never quoted: it may be the token, in the wrong field.
  if (!role) throw new Untrusted(ID.test(id) ? `there is no role ${quote(id)}` : "`role` is not a role's id");
  return role;
}

export class TokenExchange {
  readonly #keys: IssuerKeys;
  /** Failed exchanges, by address. An address that is over this can still exchange a good token, within `#doubtful`. */
  readonly #failures = new Allowance(200, 20);
  /** Signature checks, by role, for all addresses that are over `#failures` together. */
  readonly #doubtful = new Allowance(200, 200);
  /** Digests of tokens that have verified before. They are exempt from `#doubtful`. */
  readonly #verified = new LRUCache<string, true>(atMost(20_000));
  /** These bound the records in the store. The pods of one deployment share a subject. */
  readonly #ofSubject = new Allowance(5000, 50);
  readonly #ofRole = new Allowance(20_000, 200);

  constructor(
    private readonly plane: Plane,
    egress: Egress | undefined,
  ) {
    this.#keys = new IssuerKeys(jsonGetter(egress), plane);
  }

  async exchange(call: Call, request: ExchangeTokenRequest): Promise<Exchanged> {
    try {
      return await this.#exchange(call, request);
    } catch (error) {
      if (!(error instanceof Untrusted || error instanceof FieldError || error instanceof ConnectError)) throw error;
      call.audit.reason = error.message;
      throw error instanceof TooMany || !this.#failures.take(callerAt(call.address)) ? slowed() : refused();
    }
  }

  async #exchange(call: Call, request: ExchangeTokenRequest): Promise<Exchanged> {
    const { plane } = this;
    const { role: id, ttl } = request;
    const token = request.token.trim();
    const { role, uid } = roleNamed(plane, id);
    Object.assign(call.audit, { role: id, tenant: role.tenant });
    const askedMs = ttl ? positiveMs("ttl", ttl) : USUAL_LIFE_MS;
    const claims = readToken(token, plane.clock());
    const fitting = trustsFor(role.trusts, claims);
    const digest = createHash("sha256").update(token).digest("base64");
    const isDoubtful = !this.#failures.hasLeft(callerAt(call.address)) && !this.#verified.has(digest);
    if (isDoubtful && !this.#doubtful.take(uid)) throw new TooMany("too many failures from this address");
    const trust = await verifiedTrust(this.#keys, token, fitting, plane.clock());
    this.#verified.set(digest, true);

    // Fetching keys takes time, in which the trust may have been taken away.
    await plane.feed.catchUp();
    if (roleNamed(plane, id).role !== role) return this.#exchange(call, request);
    const name = nameOf(claims.sub as string);
    if (!this.#ofSubject.take(`${uid} ${name}`)) throw new TooMany(`too many exchanges for ${quote(name)}`);
    if (!this.#ofRole.take(uid)) throw new TooMany("too many exchanges for the role");

    const confinedBy = (claim: string): string[] => (claim ? [claimIn(claims, claim) as string] : []);
    const signing = create(SignCredentialRequestSchema, {
      role: id,
      name,
      ttl: durationFromMs(Math.min(askedMs, toMs(role.maxTtl) || LONGEST_LIFE_MS)),
      policy: { customer: confinedBy(trust.customerClaim)[0], accounts: confinedBy(trust.accountClaim) },
    });
    const { credential, info } = await signCredential(plane, call, signing, trust.issuer);
    call.actor = info?.id ?? call.actor;
    call.audit.issuer = trust.issuer;
    return { credential, info };
  }
}
