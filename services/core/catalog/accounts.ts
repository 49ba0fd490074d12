import type { Operation } from "./operations.ts";

/** Platform calls about one connected account, and the parameter that names it. */
const SUBJECT_PARAMETERS: Record<string, string> = {
  "account_links:create": "account",
  "account_sessions:create": "account",
  "accounts:create_login_link": "account",
  "oauth:deauthorize": "stripe_user_id",
  "v2.core.account_links:create": "account",
};

export const subjectParameter = ({ name }: Operation): string | undefined => SUBJECT_PARAMETERS[name];

/** Whether the first id in the path is a connected account. */
export const hasAccountInPath = ({ path }: Operation): boolean => /^\/(v1|v2\/core)\/accounts\/\{\}/.test(path);

/** A parameter with one of these last names holds an account's id, at any depth. */
const ACCOUNT_NAMES = new Set([
  "account",
  "connected_account",
  "customer_account",
  "destination",
  "on_behalf_of",
  "recipient",
  "stripe_user_id",
]);

/** Resources on which such a name means a bank account. */
const BANK_ACCOUNT_NAMES: Record<string, string> = {
  "financial_connections.transactions": "account",
  payouts: "destination",
};

export function namesAccount({ resource }: Operation, lastName: string): boolean {
  return ACCOUNT_NAMES.has(lastName) && BANK_ACCOUNT_NAMES[resource] !== lastName;
}
