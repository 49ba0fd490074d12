// What differs between two policies, and whether it widens or narrows.
import { type Policy, PolicySchema } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { grantNamed, maskOf } from "../catalog/grants.ts";
import { RESTRICTIONS } from "./policy.ts";
import { compareWhole, type Difference, type Restriction } from "./restriction.ts";

export interface Change extends Difference {
  /** As a file names it. */
  field: string;
}

function compareGrants(before: Policy, after: Policy): Difference[] {
  const onlyIn = (a: Policy, b: Policy): [name: string, matters: boolean][] => {
    const other = maskOf(b.grants);
    return a.grants
      .filter((name) => !b.grants.includes(name))
      .map((name) => [name, !other.covers(grantNamed(name).mask)]);
  };
  return [
    ...onlyIn(after, before).map(([name, widens]) => ({ before: "", after: name, widens, narrows: false })),
    ...onlyIn(before, after).map(([name, narrows]) => ({ before: name, after: "", widens: false, narrows })),
  ];
}

const compareDelegation = (before: Policy, after: Policy): Difference[] =>
  compareWhole(before, after, {
    inWords: (policy) => (policy.canDelegate ? "yes" : "no"),
    isWithin: (a, b) => !a.canDelegate || b.canDelegate,
  });

const COMPARED: Record<string, Pick<Restriction, "compare">> = {
  ...RESTRICTIONS,
  grants: { compare: compareGrants },
  canDelegate: { compare: compareDelegation },
};

/** A plan lists these first, and then the others as policy.proto does. */
const { grants, budgets, rules } = PolicySchema.field;
const FIELDS = [...new Set([grants, budgets, rules, ...PolicySchema.fields])];

/** Both policies must be valid. */
export const changesBetween = (before: Policy, after: Policy): Change[] =>
  FIELDS.flatMap(({ name, localName }) =>
    (COMPARED[localName] as Restriction).compare(before, after).map((difference) => ({ field: name, ...difference })),
  );

/** Whether two valid policies differ at most in the order of their lists. */
export const isSamePolicy = (a: Policy, b: Policy): boolean => changesBetween(a, b).length === 0;
