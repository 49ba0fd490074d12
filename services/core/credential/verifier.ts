import { create } from "@bufbuild/protobuf";
import { LRUCache } from "lru-cache";
import { PolicySchema } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { atMost } from "../cache-bound.ts";
import { classicMask } from "../catalog/classic-bits.ts";
import { classicGrants } from "../catalog/classic-grants.ts";
import { LIMITS, MIB } from "../limits.ts";
import { Refusal } from "../refusal.ts";
import { classicId, verifyClassic } from "./classic.ts";
import { type Credential, DEFAULT_TENANT } from "./credential.ts";
import type { Keyring } from "./keyring.ts";
import { usualSpelling, verifyNative } from "./native.ts";
import { PayloadReader } from "./payload.ts";
import { keyMode } from "./stripe-key.ts";

const MAX_CACHED = 131_072;
const MAX_CACHED_CHARS = 16 * MIB;

const MISSING = new Refusal(
  "credential_missing",
  "No credential was given. Send it as `Authorization: Bearer`, or as the Basic user name.",
);
const INVALID = new Refusal(
  "credential_invalid",
  "The credential is incomplete or mistyped, or was not signed with this proxy's secret. Stripe's own keys are not accepted here.",
);
const TOO_LONG = new Refusal("credential_invalid", `A credential has at most ${LIMITS.credentialChars} characters.`);
const TOO_NEW = new Refusal(
  "credential_invalid",
  "The credential was signed by a newer release of stripe-proxy. Upgrade this proxy.",
);

/** Checks signatures. Only what verifies is cached, so a flood of forgeries evicts nothing. */
export class Verifier {
  readonly counts = { hits: 0, misses: 0 };
  readonly payloads = new PayloadReader();
  readonly #cache = new LRUCache<string, Credential>(atMost(MAX_CACHED, MAX_CACHED_CHARS));

  constructor(
    private readonly keyring: Keyring,
    private readonly acceptClassic: boolean,
  ) {}

  verify(given: string): Credential | Refusal {
    const text = usualSpelling(given);
    if (text === "") return MISSING;
    if (text.length > LIMITS.credentialChars) return TOO_LONG;
    const cached = this.#cache.get(text);
    this.counts[cached ? "hits" : "misses"]++;
    if (cached) return cached;
    const credential = this.#native(text) ?? this.#classic(text) ?? INVALID;
    if (!(credential instanceof Refusal)) this.#cache.set(text, credential);
    return credential;
  }

  #native(text: string): Credential | Refusal | undefined {
    const envelope = verifyNative(text, this.keyring.signingKeys);
    if (!envelope) return undefined;
    const credential = this.payloads.read(envelope.payload, envelope.mode);
    if (!credential) return TOO_NEW;
    return envelope.signer.anyTenant || credential.tenant === DEFAULT_TENANT ? credential : INVALID;
  }

  #classic(text: string): Credential | undefined {
    for (const stripeKey of this.acceptClassic ? this.keyring.classicKeys : []) {
      const permissionMask = verifyClassic(text, stripeKey);
      if (permissionMask === undefined) continue;
      const policy = create(PolicySchema, { grants: classicGrants(permissionMask), accounts: ["*"] });
      return {
        id: classicId(permissionMask, stripeKey),
        classic: true,
        mode: keyMode(stripeKey),
        tenant: DEFAULT_TENANT,
        generation: 0,
        issueTimeMs: 0,
        expireTimeMs: Number.POSITIVE_INFINITY,
        ancestors: [],
        terms: { policy, mask: classicMask(permissionMask), checks: [] },
        roleUid: undefined,
        role: undefined,
      };
    }
    return undefined;
  }
}
