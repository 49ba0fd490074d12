// What the record takes from Stripe besides the ids and the amount in its answer.
import type { RequestDetails } from "../../core/activity/request-details.ts";
import { stripeMessage } from "../../core/activity/stripe-message.ts";
import { isCurrency } from "../../core/catalog/currencies.ts";
import { MADE_FROM } from "../../core/catalog/lasting.ts";
import { objectPath } from "../../core/catalog/operations.ts";
import { findInvolved } from "../../core/policy/restrictions/accounts.ts";
import { Refusal } from "../../core/refusal.ts";
import type { Plane } from "../plane.ts";
import type { Outcome } from "./outcome.ts";

/** Why Stripe refused a write. Empty for any other call. */
export function stripeDetail({ ending, credential, request, exchange }: Outcome, details: RequestDetails): string {
  if (!ending || ending instanceof Refusal || ending.status < 400) return "";
  if (!credential || request?.operation.access !== "write") return "";
  const ids = [...details.objectIds, ...details.relatedIds];
  const { redact } = credential.terms.policy;
  return stripeMessage({ request, answer: ending.body, unfiltered: exchange?.start, redact, ids });
}

/** The currency of the object that a write changes or is made from, if a look-up has shown it. None is made for this. */
export function knownCurrency({ lookUps }: Plane, outcome: Outcome, { objectIds }: RequestDetails): string {
  const { credential, request, plan, objects } = outcome;
  if (!credential || !request) return "";
  const { account, context } = findInvolved(request, plan ?? { underOrganisation: false });
  const scope = { tenant: credential.tenant, mode: credential.mode, account, context };
  const { returns } = request.operation;
  for (const object of [returns, ...(MADE_FROM.get(returns) ?? [])])
    for (const id of objectIds) {
      const known = objects?.get(objectPath(object, id) ?? "") ?? lookUps.remembered(scope, { object, id });
      if (isCurrency(known?.currency)) return known.currency;
    }
  return "";
}
