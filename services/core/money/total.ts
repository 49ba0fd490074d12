// What the spends of one kind come to together.
import type { ObjectReader } from "../objects/known.ts";
import { Refusal } from "../refusal.ts";
import { resolveSpend } from "./amounts.ts";
import type { Money } from "./money.ts";
import { type Spend, unbounded } from "./spends.ts";

/**
 * Most are readings of the same money, such as a raised amount and a lowered fee, so the largest counts. Those that are
 * other money, such as a coupon beside a credit, come on top.
 */
export function totalSpent(spends: readonly Spend[], objects: ObjectReader): Money | Refusal | undefined {
  let [largest, added] = [0, 0];
  let currency: string | undefined;
  for (const [{ movement }, moved] of spends.map((spend) => [spend, resolveSpend(spend, objects)] as const)) {
    if (moved instanceof Refusal) return moved;
    // A debit reads as a credit of 0, and needs no budget in its currency.
    if (!moved || (moved.amountMinor === 0 && movement.kind === "credits")) continue;
    if (currency && currency !== moved.currency)
      return unbounded(movement.kind, "Its amounts are in several currencies.");
    currency = moved.currency;
    if (movement.adds) added += moved.amountMinor;
    else largest = Math.max(largest, moved.amountMinor);
  }
  return currency === undefined ? undefined : { amountMinor: largest + added, currency };
}
