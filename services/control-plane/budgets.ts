import type { MessageInitShape } from "@bufbuild/protobuf";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import type { BudgetStatusSchema } from "../../gen/stripeproxy/v1/credential_service_pb.ts";
import type { Holder } from "../core/credential/credential.ts";
import { budgetMeter } from "../core/money/meters.ts";
import { readSlots, totalOf } from "../store/counters/meter.ts";
import type { Plane } from "./context.ts";

/** What counts against each budget of these holders now. */
export function budgetStatuses(
  plane: Plane,
  holders: readonly Holder[],
): Promise<MessageInitShape<typeof BudgetStatusSchema>[]> {
  return Promise.all(
    holders.flatMap((holder) =>
      holder.budgets.map(async (budget) => {
        const slots = await readSlots(plane, budgetMeter(holder, budget));
        const freeAtMs = slots[0]?.freeAtMs;
        return {
          budget,
          spent: BigInt(totalOf(slots)),
          nextReleaseTime: freeAtMs ? timestampFromMs(freeAtMs) : undefined,
        };
      }),
    ),
  );
}
