import type { MessageInitShape } from "@bufbuild/protobuf";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import type { BudgetStatusSchema } from "../../gen/stripeproxy/v1/credential_service_pb.ts";
import type { CounterOwner } from "../core/money/meters.ts";
import { budgetMeter } from "../core/money/meters.ts";
import { readSlots, totalAmount } from "../store/counters/meter.ts";
import type { Plane } from "./context.ts";

/** What counts against each budget of these owners now. */
export function budgetStatuses(
  plane: Plane,
  owners: readonly CounterOwner[],
): Promise<MessageInitShape<typeof BudgetStatusSchema>[]> {
  return Promise.all(
    owners.flatMap((owner) =>
      owner.budgets.map(async (budget) => {
        const slots = await readSlots(plane, budgetMeter(owner, budget));
        const freeAtMs = slots[0]?.freeAtMs;
        return {
          budget,
          spent: BigInt(totalAmount(slots)),
          nextReleaseTime: freeAtMs ? timestampFromMs(freeAtMs) : undefined,
        };
      }),
    ),
  );
}
