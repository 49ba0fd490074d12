import type { MessageInitShape } from "@bufbuild/protobuf";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import type { BudgetStatusSchema, BudgetUsageSchema } from "../../gen/stripeproxy/v1/credential_service_pb.ts";
import { type Credential, ownCounters } from "../core/credential/credential.ts";
import { callerName } from "../core/identity/caller.ts";
import { budgetMeter, type CounterOwner, ownPart } from "../core/policy/meters.ts";
import { readSlots, totalAmount } from "../store/counters/meter.ts";
import { readTopParts } from "../store/counters/ranking.ts";
import type { Plane } from "./context.ts";

type Status = MessageInitShape<typeof BudgetStatusSchema>;

/** What counts against each of the owner's budgets now. `customer` is the one that a credential is limited to. */
export function budgetStatuses(plane: Plane, owner: CounterOwner, customer = "", role = ""): Promise<Status[]> {
  return Promise.all(
    owner.budgets.map(async (budget) => {
      const part = ownPart(owner, budget, customer);
      const slots = await readSlots(plane, budgetMeter(owner, budget, part));
      const freeAtMs = slots[0]?.freeAtMs;
      return {
        budget,
        spent: BigInt(totalAmount(slots)),
        nextReleaseTime: freeAtMs ? timestampFromMs(freeAtMs) : undefined,
        spender: part && callerName(part),
        role,
      };
    }),
  );
}

/** Its own, and then its role's. */
export async function credentialBudgets(plane: Plane, credential: Credential): Promise<Status[]> {
  const { role, terms } = credential;
  const own = await budgetStatuses(plane, ownCounters(credential), terms.policy.customer);
  return role ? [...own, ...(await budgetStatuses(plane, role.counterOwner, terms.policy.customer, role.name))] : own;
}

/** Who has spent most of each of the owner's budgets with `each`. */
export function budgetUsages(plane: Plane, owner: CounterOwner): Promise<MessageInitShape<typeof BudgetUsageSchema>[]> {
  return Promise.all(
    owner.budgets
      .filter(({ each }) => each)
      .map(async (budget) => {
        const top = await readTopParts(plane, budgetMeter(owner, budget));
        return { budget, top: top.map(({ part, used }) => ({ spender: callerName(part), spent: BigInt(used) })) };
      }),
  );
}
