// Which release a policy needs. What uses nothing new is signed and stored as before, so that release 2 serves it.
import { type DescField, type DescMessage, isFieldSet, type Message } from "@bufbuild/protobuf";
import {
  type Budget,
  BudgetSchema,
  type Policy,
  PolicySchema,
  RuleSchema,
} from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { grantNamed } from "../catalog/grants.ts";
import { CONNECTED } from "./restrictions/accounts.ts";

/** What release 2 knows: so many grants, these kinds of budget, and each message's fields up to a number. */
const GRANTS_IN_RELEASE_2 = 1321;
const KINDS_IN_RELEASE_2 = ["refunds", "transfers", "payouts"];
const LAST_FIELD_IN_RELEASE_2: Record<string, number> = { Policy: 13, Rule: 9, Budget: 6, Role: 9, Trust: 7 };

export const isNewField = ({ parent, number }: DescField): boolean =>
  number > (LAST_FIELD_IN_RELEASE_2[parent.name] ?? Number.POSITIVE_INFINITY);

export const setsNewField = ({ fields }: DescMessage, message: Message): boolean =>
  fields.some((field) => isNewField(field) && isFieldSet(message, field));

export const isNewGrant = (number: number): boolean => number >= GRANTS_IN_RELEASE_2;

const hasNewGrant = (names: readonly string[]): boolean => names.some((name) => isNewGrant(grantNamed(name).number));

const isNewBudget = (budget: Budget): boolean =>
  setsNewField(BudgetSchema, budget) || !KINDS_IN_RELEASE_2.includes(budget.kind);

/** The oldest format that can enforce a valid policy, together with the budgets of its ancestors. */
export function policyFormat(policy: Policy, inherited: readonly Budget[] = []): number {
  const { grants, accounts, budgets, rules } = policy;
  const isNew =
    setsNewField(PolicySchema, policy) ||
    hasNewGrant(grants) ||
    accounts.includes(CONNECTED) ||
    [...budgets, ...inherited].some(isNewBudget) ||
    rules.some((rule) => setsNewField(RuleSchema, rule) || hasNewGrant(rule.operations));
  return isNew ? 3 : 2;
}

/** The `format` field of a payload or a stored role. Release 2 has no such field, and rejects what sets it. */
export const formatField = (format: number): number => (format > 2 ? format : 0);
