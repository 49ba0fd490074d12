import type { Budget, Policy, RateLimit } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import type { Mask } from "../catalog/mask.ts";
import type { Check } from "../policy/restriction.ts";
import type { Mode } from "./stripe-key.ts";

export const DEFAULT_TENANT = "default";

/** A policy, compiled. Credentials with the same policy share one. */
export interface Terms {
  readonly policy: Policy;
  readonly mask: Mask;
  readonly checks: readonly Check[];
}

/** A credential as the owner of counters, which its descendants draw on too. */
export interface Holder {
  readonly id: string;
  readonly budgets: readonly Budget[];
  readonly rateLimit?: RateLimit;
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
}

/** Its ancestors, then itself. */
export function holdersOf({ id, ancestors, terms: { policy } }: Credential): Holder[] {
  return [...ancestors, { id, budgets: policy.budgets, rateLimit: policy.rateLimit }];
}

export const parentIdOf = ({ ancestors }: Credential): string | undefined => ancestors.at(-1)?.id;

/** The credential that the admin signed, from which this one descends. */
export const rootIdOf = ({ id, ancestors }: Credential): string => ancestors[0]?.id ?? id;
