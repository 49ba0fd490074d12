import type { Mask } from "./catalog/mask.ts";
import type { Credential } from "./credential/credential.ts";
import { type KeyMaterial, Keyring } from "./credential/keyring.ts";
import { isOrganisationKey, modeOf } from "./credential/stripe-key.ts";
import { Verifier } from "./credential/verifier.ts";
import { UNREADABLE } from "./feed/sealed.ts";
import type { FeedState } from "./feed/state.ts";
import { Refusal } from "./refusal.ts";
import { Tenants, undecryptable } from "./tenants.ts";

/** A credential that works at this moment, and what it may do. */
export interface Admission {
  readonly credential: Credential;
  readonly mask: Mask;
  readonly stripeKey: string;
  /** That key is an organisation's. */
  readonly underOrganisation: boolean;
}

export interface GateSettings extends KeyMaterial {
  acceptClassic: boolean;
}

/** Says whether a credential works, from memory alone. Every service asks here. */
export class Gate {
  keyring: Keyring;
  verifier: Verifier;
  readonly tenants: Tenants;

  constructor(
    private readonly settings: GateSettings,
    readonly feed: FeedState,
  ) {
    this.keyring = new Keyring(settings);
    this.verifier = new Verifier(this.keyring, settings.acceptClassic);
    this.tenants = new Tenants(feed, this.keyring, settings.stripeKey);
  }

  /** As after a restart with this key: the old one may have leaked, so what it signs is no longer accepted. */
  useStripeKey(stripeKey: string): void {
    const { counts } = this.verifier;
    this.keyring = new Keyring({ ...this.settings, stripeKey });
    this.verifier = new Verifier(this.keyring, this.settings.acceptClassic);
    Object.assign(this.verifier.counts, counts);
    this.tenants.configuredKey = stripeKey;
  }

  admit(credential: Credential, nowMs: number): Admission | Refusal {
    const { id, tenant, expireTimeMs, generation, mode } = credential;
    if (this.feed.isRevoked(credential))
      return new Refusal("credential_revoked", `The credential ${id} was revoked. Ask for a new one.`);
    if (nowMs >= expireTimeMs)
      return new Refusal(
        "credential_expired",
        `The credential ${id} expired at ${new Date(expireTimeMs).toISOString()}. Ask for a new one.`,
      );
    // It would outlive the next revocation of its tenant.
    if (generation > this.feed.generationOf(tenant))
      return invalid(id, "is newer than what this service knows of its tenant");
    const stripeKey = this.tenants.stripeKeyOf(tenant);
    if (stripeKey === UNREADABLE) return new Refusal("store_unavailable", undecryptable(tenant));
    if (stripeKey === undefined) return invalid(id, `is for the tenant '${tenant}', which has no Stripe key here`);
    if (modeOf(stripeKey) !== mode) return invalid(id, `is for ${mode} mode, and its tenant's key is not`);
    return {
      credential,
      mask: this.feed.maskOf(credential),
      stripeKey,
      underOrganisation: isOrganisationKey(stripeKey),
    };
  }
}

/** Whether a refusal is for good, so that neither a later feed nor another setting could lift it. */
export const hasEnded = (admission: Admission | Refusal): boolean =>
  admission instanceof Refusal &&
  (admission.reason === "credential_revoked" || admission.reason === "credential_expired");

const invalid = (id: string, why: string): Refusal => new Refusal("credential_invalid", `The credential ${id} ${why}.`);
