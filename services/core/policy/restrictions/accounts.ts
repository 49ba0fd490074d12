import { hasAccountInPath, subjectParameter } from "../../catalog/accounts.ts";
import { isUnknown } from "../../catalog/operations.ts";
import { FieldError } from "../../field-error.ts";
import { Refusal } from "../../refusal.ts";
import { valuesOf } from "../../request/parameters.ts";
import type { StripeRequest } from "../../request/request.ts";
import { quote } from "../../text.ts";
import { type Check, inheritList, type Restriction, tidyList, uncheckedRoute } from "../restriction.ts";

const FIELD = "policy.accounts";
const ANY = "*";
const PLATFORM = "platform";
export const ACCOUNT_ID = /^acct_\w{1,100}$/;

/** Whether a policy's `accounts` admit acting as all of these ids. None means as the platform. */
function admitsAccounts(allowed: readonly string[], ids: readonly string[]): boolean {
  if (allowed.includes(ANY)) return true;
  if (ids.length === 0) return allowed.length === 0 || allowed.includes(PLATFORM);
  return ids.every((id) => id !== PLATFORM && allowed.includes(id));
}

/** The same for something that is about connected accounts, which only a list of ids restricts. */
export function admitsSubjects(
  allowed: readonly string[],
  actingAs: readonly string[],
  subjects: readonly string[],
): boolean {
  return admitsAccounts(allowed, allowed.length === 0 ? actingAs : [...actingAs, ...subjects]);
}

/** Every account in either header: Stripe obeys one of them, and all must pass. */
function actingAs({ headers: { account, context } }: StripeRequest): string[] {
  return [...(account === undefined ? [] : [account]), ...(context?.split("/") ?? [])];
}

/** The connected accounts that a platform call is about. */
function subjectsOf({ operation, ids, parameters }: StripeRequest): string[] {
  if (hasAccountInPath(operation)) return ids.slice(0, 1);
  const parameter = subjectParameter(operation);
  return parameter ? valuesOf(parameters.items, parameter) : [];
}

const refuse = (message: string): Refusal => new Refusal("account_not_allowed", message);

const platformOnly: Check = ({ headers }) =>
  headers.account === undefined && headers.context === undefined
    ? undefined
    : refuse(
        "The credential acts for the platform only. Drop Stripe-Account and Stripe-Context, or ask for one with `accounts`.",
      );

function listedOnly(allowed: readonly string[]): Check {
  return (request, plan) => {
    if (isUnknown(request.operation)) return uncheckedRoute("accounts");
    const named = [...actingAs(request), ...subjectsOf(request)];
    // OAuth's host takes no account header, so a call there that names no account is the platform's.
    const onlyPlatform = request.operation.host === "connect" && subjectsOf(request).length === 0;
    if (admitsAccounts(allowed, named) && (!onlyPlatform || allowed.includes(PLATFORM))) return undefined;
    if (named.length > 0 || onlyPlatform)
      return refuse("The request names an account that is not among the credential's `accounts`.");
    if (allowed.length > 1) return refuse("The credential has several `accounts`. Choose one with Stripe-Account.");
    plan.account = allowed[0];
    return undefined;
  };
}

export const accounts: Restriction = {
  validate(policy) {
    policy.accounts = tidyList(policy.accounts);
    const bad = policy.accounts.find((item) => item !== ANY && item !== PLATFORM && !ACCOUNT_ID.test(item));
    if (bad !== undefined) throw new FieldError(FIELD, `${quote(bad)} is not an acct_… id, 'platform' or '*'.`);
    if (policy.accounts.includes(ANY) && policy.accounts.length > 1)
      throw new FieldError(FIELD, "'*' must stand alone.");
  },

  inherit(child, parent) {
    child.accounts = inheritList(FIELD, child.accounts, parent.accounts, (item) =>
      admitsAccounts(parent.accounts, item === PLATFORM ? [] : [item]),
    );
  },

  compile({ accounts: allowed }) {
    if (allowed.includes(ANY)) return undefined;
    return allowed.length === 0 ? platformOnly : listedOnly(allowed);
  },
};
