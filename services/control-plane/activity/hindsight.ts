// What was not known when an entry was recorded, and is now.
import { type Activity, parseActivity } from "../../core/activity/entry.ts";
import { isHold } from "../../core/words/refusals.ts";
import { ALL_TIME } from "../../store/ports/activity.ts";
import type { Plane } from "../context.ts";

const PAYMENT_ID = /^(ch|py|pi)_/;
const ENTRIES_READ = 10;

/** A refund has the currency of its payment, as have all other refunds of it and the payment's own charge. */
async function refundCurrency({ store }: Plane, { tenant, objectIds }: Activity): Promise<string | undefined> {
  const word = objectIds.find((id) => PAYMENT_ID.test(id));
  if (!word) return undefined;
  return (await store.activity.page("changes", { ...ALL_TIME, word }, ENTRIES_READ))
    .flatMap((line) => parseActivity(line) ?? [])
    .find(
      (other) =>
        other.currency !== "" &&
        other.status < 300 &&
        other.tenant === tenant &&
        /^(refunds|charges|payment_intents):/.test(other.operation) &&
        [...other.objectIds, ...other.relatedIds].includes(word),
    )?.currency;
}

/** Folded refusals may be about payments in different currencies. */
const lacksCurrency = ({ operation, amount, currency, count, objectIds }: Activity): boolean =>
  operation === "refunds:create" && amount !== undefined && !currency && (count === 1 || objectIds.length === 1);

export async function withHindsight<Entry extends Activity>(
  plane: Plane,
  entry: Entry,
): Promise<Entry & { approvalState?: string }> {
  const approval = isHold(entry) && entry.approvalId ? await plane.approvals.read(entry.approvalId, true) : undefined;
  const currency = (lacksCurrency(entry) && (await refundCurrency(plane, entry))) || entry.currency;
  return { ...entry, currency, approvalState: approval?.state };
}
