import type { Budget, Policy, RateLimit } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import type { Mask } from "../catalog/mask.ts";
import type { Check } from "../policy/restriction.ts";
import type { Refusal } from "../refusal.ts";
import type { Mode } from "./stripe-key.ts";

export const DEFAULT_TENANT = "default";
/** In a payload, for a tenant whose id would make the credential of a role too long. */
export const TENANT_OF_ROLE = "*";

/** A policy, compiled. Credentials with the same policy share one. */
export interface Terms {
  readonly policy: Policy;
  readonly mask: Mask;
  readonly checks: readonly Check[];
  /** Why it allows nothing: a credential and its role have no account, customer or address in common. */
  readonly conflict?: Refusal;
}

/** A credential or role as the owner of budget and rate counters. Its descendants' requests count against them too. */
export interface Holder {
  readonly id: string;
  readonly budgets: readonly Budget[];
  readonly rateLimit?: RateLimit;
  /** A role's: the number of each budget's meter. */
  readonly meters?: readonly number[];
  /** Whose part of a budget with `per_customer` is drawn on. */
  readonly customer?: string;
}

/** What one version of a role adds to a credential. */
export interface Following {
  readonly name: string;
  /** The role's own. */
  readonly policy: Policy;
  readonly holder: Holder;
  /** The credential with its own terms alone. */
  readonly signed: Credential;
}

/** What a verified credential says. What the feed has taken away since is not in here. */
export interface Credential {
  readonly id: string;
  readonly classic: boolean;
  readonly mode: Mode;
  readonly tenant: string;
  readonly generation: number;
  /** 0 for a classic credential. */
  readonly issueTimeMs: number;
  /** Infinity if it never expires. */
  readonly expireTimeMs: number;
  /** The root first. */
  readonly ancestors: readonly Holder[];
  readonly terms: Terms;
  readonly roleUid: string | undefined;
  /** Present once `terms` are those in force under the role. */
  readonly role: Following | undefined;
}

/** What was signed into it, without its role's. */
export const ownPolicyOf = (credential: Credential): Policy => (credential.role?.signed ?? credential).terms.policy;

export function ownHolderOf(credential: Credential): Holder {
  const { budgets, rateLimit } = ownPolicyOf(credential);
  return { id: credential.id, budgets, rateLimit };
}

/** Its ancestors, then itself. */
export const lineageOf = (credential: Credential): Holder[] => [...credential.ancestors, ownHolderOf(credential)];

/** Its role, its ancestors and itself: everyone whose counters its requests count against. */
export const holdersOf = (credential: Credential): Holder[] =>
  credential.role ? [credential.role.holder, ...lineageOf(credential)] : lineageOf(credential);

export const parentIdOf = ({ ancestors }: Credential): string | undefined => ancestors.at(-1)?.id;

/** The credential that the admin signed, from which this one descends. */
export const rootIdOf = ({ id, ancestors }: Credential): string => ancestors[0]?.id ?? id;

/** Its role's uid, or else its root. */
export const ownerOf = (credential: Credential): string => credential.roleUid ?? rootIdOf(credential);
