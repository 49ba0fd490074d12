export { budgetInWords } from "../policy/restrictions/budgets.ts";
export { ruleLabel } from "../policy/restrictions/rules.ts";
export { type Fields, policyInWords } from "../policy/wording.ts";
