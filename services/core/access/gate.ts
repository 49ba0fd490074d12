import type { Mask } from "../catalog/mask.ts";
import type { Credential } from "../credential/credential.ts";
import { type KeyMaterial, Keyring } from "../credential/keyring.ts";
import { isOrganisationKey, modeOf } from "../credential/stripe-key.ts";
import { Verifier } from "../credential/verifier.ts";
import { Refusal } from "../refusal.ts";
import type { FeedEntry } from "../state/entry.ts";
import { Operators } from "../state/kinds/operator.ts";
import { Pauses } from "../state/kinds/pause.ts";
import { Roles } from "../state/kinds/role.ts";
import { Tenants, undecryptable } from "../state/kinds/tenant.ts";
import { UNREADABLE } from "../state/sealed.ts";
import type { FeedState } from "../state/state.ts";

/** A credential that works at this moment, and what it may do. */
export interface Admission {
  /** With the terms that its role, if any, gives it at this moment. */
  readonly credential: Credential;
  readonly mask: Mask;
  readonly stripeKey: string;
  /** That key is an organisation's. */
  readonly underOrganisation: boolean;
  readonly writesPaused: boolean;
}

export interface GateSettings extends KeyMaterial {
  acceptClassic: boolean;
}

/** Says whether a credential works, from memory alone. Every service asks here. */
export class Gate {
  keyring: Keyring;
  verifier: Verifier;
  readonly tenants: Tenants;
  readonly roles: Roles;
  readonly pauses: Pauses;
  readonly operators: Operators;

  constructor(
    private readonly settings: GateSettings,
    readonly feed: FeedState,
  ) {
    this.keyring = new Keyring(settings);
    this.verifier = new Verifier(this.keyring, settings.acceptClassic);
    this.tenants = new Tenants(feed, this.keyring, settings.stripeKey);
    this.roles = new Roles(feed, this.keyring);
    this.pauses = new Pauses(feed, this.keyring);
    this.operators = new Operators(feed, this.keyring);
  }

  /** Works like a restart with this key. The old one may have leaked, so its signatures are no longer accepted. */
  useStripeKey(stripeKey: string): void {
    const { counts } = this.verifier;
    this.keyring = new Keyring({ ...this.settings, stripeKey });
    this.verifier = new Verifier(this.keyring, this.settings.acceptClassic);
    Object.assign(this.verifier.counts, counts);
    this.tenants.configuredKey = stripeKey;
    this.roles.useKeyring(this.keyring);
    this.pauses.useKeyring(this.keyring);
    this.operators.useKeyring(this.keyring);
  }

  /** The roles, pauses and operators that an older key signed, signed again with the first. */
  resigned(): FeedEntry[] {
    return [...this.roles.resigned(), ...this.pauses.resigned(), ...this.operators.resigned()];
  }

  /** The credential under its role as that stands now. It is as signed if it has no role, or one that is not known. */
  inForce(credential: Credential): Credential {
    if (credential.roleUid === undefined) return credential;
    const role = this.roles.withUid(credential.roleUid);
    if (role && role.policy === credential.role?.policy) return credential;
    const signed = credential.role?.signed ?? credential;
    return role?.lead(signed) ?? signed;
  }

  admit(given: Credential, nowMs: number): Admission | Refusal {
    const credential = this.inForce(given);
    const { id, tenant, expireTimeMs, generation, mode } = credential;
    if (this.feed.isRevoked(credential))
      return new Refusal("credential_revoked", `The credential ${id} was revoked. Ask for a new one.`);
    if (nowMs >= expireTimeMs)
      return new Refusal(
        "credential_expired",
        `The credential ${id} expired at ${new Date(expireTimeMs).toISOString()}. Ask for a new one.`,
      );
    const roleless = this.missingRole(credential);
    if (roleless) return roleless;
    // A credential of a generation that the feed has not reached would survive the next revocation of its tenant.
    if (generation > this.feed.generationOf(tenant))
      return invalid(
        id,
        "was signed after a revocation of its tenant that this service does not know of. If the store lost data, restore a backup",
      );
    const stripeKey = this.tenants.stripeKeyOf(tenant);
    if (stripeKey === UNREADABLE) return new Refusal("store_unavailable", undecryptable(tenant));
    if (stripeKey === undefined) return invalid(id, `is for the tenant '${tenant}', which has no Stripe key here`);
    if (modeOf(stripeKey) !== mode)
      return invalid(id, `is for ${mode} mode, but its tenant's Stripe key is for ${modeOf(stripeKey)} mode`);
    const stopped = this.pauses.on(credential);
    if (stopped === "all")
      return new Refusal(
        "credential_paused",
        `The credential ${id} is paused. Ask whoever runs the proxy to resume it.`,
      );
    return (
      credential.terms.conflict ?? {
        credential,
        mask: this.feed.maskOf(credential),
        stripeKey,
        underOrganisation: isOrganisationKey(stripeKey),
        writesPaused: stopped === "writes",
      }
    );
  }

  /** For a credential that `inForce` gave: why it has not got its role, if it should have one. */
  missingRole({ id, roleUid, role }: Credential): Refusal | undefined {
    if (roleUid === undefined || role) return undefined;
    return this.roles.unreadable.size > 0
      ? new Refusal(
          "store_unavailable",
          `The role of the credential ${id} cannot be verified. See \`stripe-proxy status\`.`,
        )
      : invalid(id, "has a role that this service does not know");
  }
}

/** Whether a refusal is permanent, so that neither a later feed nor another setting could lift it. */
export const hasEnded = (admission: Admission | Refusal): boolean =>
  admission instanceof Refusal &&
  (admission.reason === "credential_revoked" || admission.reason === "credential_expired");

export const isPaused = (admission: Admission | Refusal): boolean =>
  admission instanceof Refusal && admission.reason === "credential_paused";

const invalid = (id: string, why: string): Refusal => new Refusal("credential_invalid", `The credential ${id} ${why}.`);
