import { clone } from "@bufbuild/protobuf";
import { LRUCache } from "lru-cache";
import { type Policy, PolicySchema } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { grantNamed, grantsIn, maskOf, parseGrants } from "../catalog/grants.ts";
import type { Mask } from "../catalog/mask.ts";
import { checkOutsideRole } from "./budgets/validate.ts";
import { inheritList, type Restriction, type RestrictionField, type Terms } from "./restriction.ts";
import { accounts } from "./restrictions/accounts.ts";
import { anonymize } from "./restrictions/anonymize.ts";
import { budgets } from "./restrictions/budgets.ts";
import { cidrs } from "./restrictions/cidrs.ts";
import { customer } from "./restrictions/customer.ts";
import { destinations } from "./restrictions/destinations.ts";
import { filePurposes } from "./restrictions/file-purposes.ts";
import { minApiVersion } from "./restrictions/min-api-version.ts";
import { rateLimit } from "./restrictions/rate-limit.ts";
import { redact } from "./restrictions/redact.ts";
import { rules } from "./restrictions/rules.ts";
import { stampMetadata } from "./restrictions/stamp-metadata.ts";
import { checkAmountApplies } from "./rules/validate.ts";

/** In the order in which they check a request. */
export const RESTRICTIONS: Readonly<Record<RestrictionField, Restriction>> = {
  cidrs,
  accounts,
  destinations,
  customer,
  filePurposes,
  minApiVersion,
  redact,
  anonymize,
  stampMetadata,
  budgets,
  rateLimit,
  rules,
};
const IN_ORDER = Object.values(RESTRICTIONS);

function normalise(asked: Policy, mayInherit: boolean): Policy {
  const policy = clone(PolicySchema, asked);
  if (!mayInherit || policy.grants.length > 0)
    policy.grants = parseGrants("policy.grants", policy.grants).map(({ name }) => name);
  for (const restriction of IN_ORDER) restriction.validate(policy);
  return policy;
}

/** Returns a normalised copy, or throws a FieldError. A child may leave its grants to be inherited. */
export function validatePolicy(asked: Policy, mayInherit: boolean): Policy {
  const policy = normalise(asked, mayInherit);
  // Not part of `normalise`: a child inherits its parent's rules, which may have been signed without this check.
  for (const [index, rule] of policy.rules.entries()) checkAmountApplies(rule, `policy.rules[${index}]`);
  return policy;
}

/** Gives a valid policy what it leaves out of its parent's, or throws WiderThanParent. */
function inherit(policy: Policy, parent: Policy): Policy {
  const held = maskOf(parent.grants);
  policy.grants = inheritList("policy.grants", policy.grants, parent.grants, (name) =>
    held.covers(grantNamed(name).mask),
  );
  for (const restriction of IN_ORDER) restriction.inherit(policy, parent);
  return policy;
}

/** The policy to sign: valid, and within the parent's if there is one. */
export function settlePolicy(asked: Policy, parent?: Policy): Policy {
  checkOutsideRole(asked);
  const policy = validatePolicy(asked, parent !== undefined);
  // What two valid policies add up to may be too much, and a parent may have been narrowed to nothing.
  return parent ? normalise(inherit(policy, parent), false) : policy;
}

/**
 * The policy to sign beside a role. A child must be within what its parent may do now, but inherits only what was
 * signed into the parent, so that the rest goes on following the role.
 */
export function settleBesideRole(asked: Policy, parent?: { inForce: Policy; own: Policy }): Policy {
  checkOutsideRole(asked);
  const policy = validatePolicy(asked, true);
  if (!parent) return policy;
  inherit(clone(PolicySchema, policy), parent.inForce);
  const { own } = parent;
  // Beside a role, an empty list of these is no limit.
  const orAsked = (field: "grants" | "accounts"): string[] => (own[field].length > 0 ? own[field] : policy[field]);
  return normalise(inherit(policy, { ...own, grants: orAsked("grants"), accounts: orAsked("accounts") }), true);
}

/** Many policies differ only in their customer or account. */
const MASKS = new LRUCache<string, Mask>({
  max: 1000,
  memoMethod: (names) => maskOf(names === "" ? [] : names.split(",")),
});

/** Naming the grants of a mask takes a millisecond. */
const NAMES = new LRUCache<string, string[], Mask>({
  max: 1000,
  memoMethod: (_key, _stale, { context }) => grantsIn(context),
});

export function compile(policy: Policy): Terms {
  const checks = IN_ORDER.flatMap((restriction) => restriction.compile(policy) ?? []);
  return { policy, mask: MASKS.memo(policy.grants.join()), checks };
}

/** What a credential's own policy and its role's both allow. A child can delegate only if it was signed with that. */
export function compileBeside(own: Policy, role: Policy, isChild: boolean): Terms {
  const policy = { ...own, grants: role.grants, canDelegate: role.canDelegate && (own.canDelegate || !isChild) };
  const [conflict] = IN_ORDER.flatMap((restriction) => restriction.combine(policy, role) ?? []);
  if (conflict) return { ...compile({ ...own, grants: [] }), conflict };
  if (own.grants.length === 0) return compile(policy);
  const mask = MASKS.memo(own.grants.join()).and(MASKS.memo(role.grants.join()));
  return { ...compile({ ...policy, grants: NAMES.memo(`${own.grants} ${role.grants}`, { context: mask }) }), mask };
}

/** The policy with only the grants that narrowing has left. */
export function policyInForce({ terms }: { terms: Terms }, mask: Mask): Policy {
  return mask.covers(terms.mask) ? terms.policy : { ...terms.policy, grants: grantsIn(mask) };
}
