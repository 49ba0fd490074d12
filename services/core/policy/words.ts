// A policy as a person would say it.
import type { Budget, Policy, RateLimit } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { formatMoney } from "../catalog/currencies.ts";
import { formatDuration, toMs } from "../time.ts";

export function budgetInWords({ kind, currency, maxPerRequest, maxTotal, window, perCustomer }: Budget): string {
  const span = window ? `in ${formatDuration(toMs(window))}` : "in all";
  const limits = [
    maxTotal !== undefined && `${formatMoney(maxTotal, currency)} ${span}`,
    maxPerRequest !== undefined && `${formatMoney(maxPerRequest, currency)} each`,
  ].filter(Boolean);
  return `${kind}${perCustomer ? " for each customer" : ""}: ${limits.join(", ") || `any amount of ${currency.toUpperCase()}`}`;
}

export const rateInWords = ({ requests, per }: RateLimit): string =>
  `${requests.toLocaleString("en-US")} request${requests === 1 ? "" : "s"} in ${formatDuration(toMs(per))}`;

export const accountsInWords = ({ accounts }: Policy): string => accounts.join(", ") || "the platform only";

export const stampsInWords = ({ stampMetadata }: Policy): string =>
  Object.entries(stampMetadata)
    .map(([key, value]) => `${key}=${value}`)
    .sort()
    .join(", ");
