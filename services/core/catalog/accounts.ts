import type { Operation } from "./operations.ts";

/** Platform calls about one connected account, and the parameter that names it. */
const SUBJECT_PARAMETERS: Record<string, string> = {
  "account_links:create": "account",
  "account_sessions:create": "account",
  "accounts:create_login_link": "account",
  "oauth:deauthorize": "stripe_user_id",
  "terminal.onboarding_links:create": "on_behalf_of",
  "v2.core.account_links:create": "account",
};

export const subjectParameter = ({ name }: Operation): string | undefined => SUBJECT_PARAMETERS[name];

/** Reads the account that the key belongs to. */
export const OWN_ACCOUNT_PATH = "/v1/account";

/** Whether the first id in the path is a connected account. */
export const hasAccountInPath = ({ path }: Operation): boolean => /^\/(v1|v2\/core)\/accounts\/\{\}/.test(path);

/** Parameters that read or change what is an account's, whichever account makes the call. */
const HOLDER_PARAMETERS: ReadonlySet<string> = new Set([
  "account_details[account]",
  "account_holder[account]",
  "account_holder[customer_account]",
  "owner[account]",
  "owner[customer_account]",
  "parameters[connected_account]",
  "related_person[account]",
]);

/** By its first and last name, so that nothing spelt between them hides it. */
export const isAccountHolder = ({ root, last }: { root: string; last: string }): boolean =>
  HOLDER_PARAMETERS.has(`${root}[${last}]`);

/** Objects that are an account, or a part of one. */
export const ACCOUNT_OBJECTS: ReadonlySet<string> = new Set(["v2.core.account", "v2.core.account_person"]);

/** A parameter or field with one of these last names holds an account's id, at any depth. */
export const ACCOUNT_NAMES: ReadonlySet<string> = new Set([
  "account",
  "connected_account",
  "customer_account",
  "destination",
  "on_behalf_of",
  "recipient",
  "sold_by",
]);

/** These hold a card or the like, or else an account to debit. */
const ACCOUNT_OR_SOURCE: ReadonlySet<string> = new Set(["card", "source"]);

/** Resources on which such a name means a bank account. */
const BANK_ACCOUNT_NAMES: Record<string, string> = { payouts: "destination" };

/** Writes that name an account only to choose what they show. */
const SHOW_ONLY: ReadonlySet<string> = new Set(["billing_portal.sessions:create", "invoices:create_preview"]);

/** Whether an operation can make an account a party to a payment. */
export const mayPayAccounts = (operation: Operation): boolean =>
  operation.access === "write" && !SHOW_ONLY.has(operation.name) && subjectParameter(operation) === undefined;

/** Whether a parameter of such an operation does so. */
export function namesParty({ resource }: Operation, name: { root: string; last: string }, value: string): boolean {
  if (ACCOUNT_OR_SOURCE.has(name.last)) return /acct_/i.test(value);
  return ACCOUNT_NAMES.has(name.last) && BANK_ACCOUNT_NAMES[resource] !== name.last && !isAccountHolder(name);
}

/** A party that a parameter of one of these last names gives is the one that pays. */
export const PAYER_NAMES: readonly string[] = [...ACCOUNT_OR_SOURCE, "customer_account"];

/** For each kind of money that a payment can pass on, the payment's field that names the account. */
export const PAYEE_FIELD: Readonly<Record<string, readonly string[]>> = {
  charges: ["transfer_data", "destination"],
  transfers: ["transfer_data", "destination"],
};

/** Parameters that clone an object with the accounts that it pays, and that object. */
export const CLONES: ReadonlyMap<string, string> = new Map([
  ["from_invoice", "invoice"],
  ["from_quote", "quote"],
]);
