import type { Budget, Policy, Rule } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import type { Expansion } from "../catalog/expansions.ts";
import type { Mask } from "../catalog/mask.ts";
import type { Operation } from "../catalog/operations.ts";
import type { AmountAtRisk } from "../money/at-risk.ts";
import type { Spend } from "../money/spends.ts";
import type { Reference } from "../objects/object.ts";
import type { Confinement } from "../ownership/confinement.ts";
import { type Reason, Refusal } from "../refusal.ts";
import type { StripeRequest } from "../request/request.ts";
import type { Hiding } from "../response/hiding.ts";
import { quote } from "../text.ts";
import { WiderThanParent } from "../validation/field-error.ts";
import type { Quorum } from "./approvers.ts";
import type { Charge } from "./meters.ts";
import type { Need } from "./needs.ts";

/** How a request does not fit a budget, whatever its counters say. */
export type Misfit = "per_request" | "total" | "currency" | "unbounded" | "no_part";

/** A charge, and what its meter had counted without it. */
export interface CounterReading extends Charge {
  /** With `each`: whose counter it is. */
  readonly part?: string;
  readonly used: number;
}

/** Why a request waits for approval: a rule, or a budget. */
export interface HoldCause {
  /** As approvals and the audit log name it. */
  readonly name: string;
  /** To start a sentence with: `The rule 'large refunds'`. */
  readonly label: string;
  /** The reason to refuse with, if the request cannot be held. */
  readonly reason: Reason;
  readonly quorum?: Quorum;
  /** A rule has none of these three. */
  readonly budget?: Budget;
  readonly misfit?: Misfit;
  readonly counter?: CounterReading;
}

/** Its name, if it is a rule. */
export const ruleOf = ({ name, budget }: Pick<HoldCause, "name" | "budget">): string | undefined =>
  budget ? undefined : name;

export const cannotHold = (cause: HoldCause, why: string): Refusal =>
  new Refusal(cause.reason, `${cause.label} asks for approval, but ${why}`, { rule: ruleOf(cause) });

export const checkHoldable = (cause: HoldCause, { upload, download }: Operation): Refusal | undefined =>
  upload || download ? cannotHold(cause, "an upload or download cannot be held.") : undefined;

/** What the rules make of a request that none of them refuses outright. */
export interface Ruling {
  /** These hold it. */
  readonly asking: readonly Rule[];
  /** These apply or not by what Stripe says of the amount. */
  readonly undecided: readonly Rule[];
}

/** What must still be done for an allowed request. Checks add to it, and the verdict resolves it. */
export interface Plan extends Confinement {
  readonly expansion: Expansion | undefined;
  readonly needs: readonly Need[];
  /** The tenant's key is an organisation's, which acts for no account until Stripe-Context names one. */
  readonly underOrganisation: boolean;
  /** The money that it moves, of the kinds that have a budget. */
  readonly spends: Spend[];
  /** The kinds of which it moves an amount without a bound, and why. Only where every budget of the kind asks. */
  unbounded?: ReadonlyMap<string, Refusal>;
  /** Whether any budget may apply to it. */
  budgeted?: boolean;
  /** The one customer whom the credential is limited to, if a budget may apply. */
  customer?: string;
  /** The object that the request clones, which must pay none but the credential's `destinations`. */
  cloned?: Reference;
  /** The file, or link to one, that must have one of the credential's `file_purposes`. */
  file?: Reference;
  /** The account to act as, which the request does not name itself. */
  account?: string;
  /** The Stripe-Version header to add. */
  version?: string;
  /** What to keep out of the answer. */
  hiding?: Hiding;
  /** Absent if no rule can apply. */
  ruling?: Ruling;
  /** Present if a rule or an approval needs the amount. */
  atRisk?: AmountAtRisk;
}

export type Check = (request: StripeRequest, plan: Plan) => Refusal | undefined;

/** A policy, compiled. Credentials with the same policy share one. */
export interface Terms {
  readonly policy: Policy;
  readonly mask: Mask;
  readonly checks: readonly Check[];
  /** Why it allows nothing: a credential and its role have no account, customer or address in common. */
  readonly conflict?: Refusal;
}

export interface BudgetChange {
  before: Budget | undefined;
  after: Budget | undefined;
}

/** One difference in a field between two policies. It may both widen and narrow. */
export interface Difference {
  /** In words. One is empty for a grant, budget or rule that is added or removed. */
  before: string;
  after: string;
  widens: boolean;
  narrows: boolean;
  /** For a change of one budget. */
  budgets?: BudgetChange;
}

/** The fields of a policy that restrict. The other two give rights. */
export type RestrictionField = Exclude<keyof Policy, `$${string}` | "grants" | "canDelegate">;

/** How one field of a policy is enforced and compared. */
export interface Restriction {
  /** Normalises the field, or throws a FieldError. */
  validate(policy: Policy): void;
  /** Gives a child what it leaves out of its parent's, or throws WiderThanParent. */
  inherit(child: Policy, parent: Policy): void;
  /**
   * Makes a credential's own field what it and the role's both allow; what it leaves out follows the role. It may
   * replace the field, and changes nothing within it. A refusal, if the two have nothing in common.
   */
  combine(own: Policy, role: Policy): Refusal | undefined;
  /** The check for each request, if the policy needs one. */
  compile(policy: Policy): Check | undefined;
  /** How the field differs between two valid policies. The order of a list means nothing. */
  compare(before: Policy, after: Policy): Difference[];
}

/** How one field is shown. It is exported apart from its `Restriction`, so that the console bundles only this. */
export interface Wording {
  label: string;
  /** Empty lines are not shown. */
  lines(policy: Policy): string[];
}

interface WholeField {
  inWords(policy: Policy): string;
  /** Whether `a` allows no more than `b`. */
  isWithin(a: Policy, b: Policy): boolean;
  alsoNarrows?: boolean;
}

/** Compares a field that changes as a whole, and not item by item. */
export function compareWhole(before: Policy, after: Policy, field: WholeField): Difference[] {
  const [from, to] = [field.inWords(before), field.inWords(after)];
  const widens = !field.isWithin(after, before);
  const narrows = !field.isWithin(before, after) || field.alsoNarrows === true;
  return from !== to || widens || narrows ? [{ before: from, after: to, widens, narrows }] : [];
}

export const sortedList = (items: readonly string[]): string => items.toSorted().join(", ");

/** Trims a list as people type it, with commas or without, and drops repeats. */
export function tidyList(items: readonly string[]): string[] {
  return [...new Set(items.flatMap((item) => item.split(",")).map((item) => item.trim()))];
}

/** For lists of what is allowed: an empty one inherits, and each item of another must be within the parent's. */
export function inheritList(
  field: string,
  child: string[],
  parent: string[],
  isWithin: (item: string) => boolean,
): string[] {
  const wider = child.find((item) => !isWithin(item));
  if (wider !== undefined) throw new WiderThanParent(field, `the parent does not have ${quote(wider)}.`);
  return child.length > 0 ? child : parent;
}

export const nothingInCommon = (reason: Reason, field: string): Refusal =>
  new Refusal(
    reason,
    `The credential's own \`${field}\` and its role's have nothing in common, so every request is refused. Sign a new credential, or change the role.`,
  );

export function uncheckedRoute(field: string): Refusal {
  return new Refusal(
    "route_unknown",
    `This proxy does not know the route, so it cannot enforce the credential's \`${field}\` there. Upgrade the proxy.`,
  );
}
