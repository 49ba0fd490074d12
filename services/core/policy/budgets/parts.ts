// Whose counters a request draws on, in a budget with `each`. A request that names several is charged to all of them,
// so a name that a caller adds can never take the place of the one that Stripe acts on.
import type { Budget } from "../../../../gen/stripeproxy/v1/policy_pb.ts";
import { PAYEE_FIELD, PAYER_NAMES } from "../../catalog/accounts.ts";
import type { ObjectReader } from "../../objects/known.ts";
import { referencedId, valueAt } from "../../objects/object.ts";
import { findCustomers } from "../../ownership/concerned.ts";
import { Refusal } from "../../refusal.ts";
import type { StripeRequest } from "../../request/request.ts";
import { type CounterOwner, ownPart } from "../meters.ts";
import type { Plan } from "../restriction.ts";
import { ACCOUNT_ID, actingAs, findSubjects } from "../restrictions/accounts.ts";
import { partiesIn } from "../restrictions/destinations.ts";
import { subjectInWords } from "./wording.ts";

/** The part of a guest's payment that is only now being made. It has used nothing, and needs no counter. */
export const NEW_GUEST = "";

/** Stripe might read another spelling, with a space for one, as the same id. */
const PLAIN_ID = /^[\w-]{1,255}$/;
const MAX_PARTS = 10;

/** The accounts that the request pays, or else the one that it acts as. */
function findAccounts({ kind }: Budget, request: StripeRequest, plan: Plan, objects: ObjectReader): unknown[] {
  const { operation, headers } = request;
  const named = partiesIn(request).filter(
    ({ name }) => operation.parameters.has(name.root) && !PAYER_NAMES.includes(name.last),
  );
  // A payment that is confirmed, raised or captured pays the account that it was made for.
  const payments = plan.spends.filter(({ movement }) => movement.kind === kind && kind in PAYEE_FIELD);
  const payees = payments
    .flatMap(({ sources }) => sources)
    .flatMap((source) => referencedId(valueAt(objects.retrieve(source), PAYEE_FIELD[kind] ?? [])) ?? []);
  const paid = [...named.map(({ value }) => value), ...payees];
  if (paid.length > 0) return paid;
  const { account, context } = headers;
  const subjects = findSubjects(request);
  const acting = actingAs({ account, context: undefined, subjects }, false);
  const last = actingAs({ account: undefined, context, subjects }, plan.underOrganisation).slice(-1);
  const all = [...acting, ...last, ...subjects];
  return all.length > 0 || !plan.account ? all : [plan.account];
}

/** A refusal, if there is nobody to count it for. */
export function findParts(
  budget: Budget,
  owner: CounterOwner,
  request: StripeRequest,
  plan: Plan,
  objects: ObjectReader,
): string[] | Refusal {
  const { each } = budget;
  const own = ownPart(owner, budget, plan.customer);
  if (own) return [own];
  const found = each === "customer" ? findCustomers(request, objects) : [];
  if (found === "new guest") return [NEW_GUEST];
  const parts = [...new Set(each === "account" ? findAccounts(budget, request, plan, objects) : found)];
  const isPlain = (id: unknown): id is string =>
    typeof id === "string" && (each === "account" ? ACCOUNT_ID : PLAIN_ID).test(id);
  if (parts.length > 0 && parts.length <= MAX_PARTS && parts.every(isPlain)) return parts;
  const what = each === "account" ? "connected account this request pays or acts as" : `${each} this request concerns`;
  return new Refusal(
    "budget_exceeded",
    `The budget for ${subjectInWords(budget)} is counted for each ${each}, and the proxy cannot tell which ${what}.`,
  );
}
