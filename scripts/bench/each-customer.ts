// What a role's budget with `each: customer` costs in Redis. The counters are charged directly, without a proxy.
import { setTimeout as sleep } from "node:timers/promises";
import type { Budget } from "../../gen/stripeproxy/v1/policy_pb.ts";
import { type Clients, createClients } from "../../services/client/client.ts";
import { Gate } from "../../services/core/access/gate.ts";
import { budgetMeter } from "../../services/core/policy/meters.ts";
import type { LiveRole } from "../../services/core/roles/live-role.ts";
import { findRole } from "../../services/core/state/kinds/role.ts";
import { applyEntry } from "../../services/core/state/state.ts";
import { DAY_MS, SECOND_MS } from "../../services/core/time.ts";
import { START } from "../../services/store/ports/scan.ts";
import type { Store } from "../../services/store/ports/store.ts";
import { inTurn, type Rows, spread, upTo } from "./figures.ts";
import { ADMIN_TOKEN, type Rig, SECRET } from "./rig.ts";

const AT_ONCE = 200;
const SHORT_WINDOW_MS = 10 * SECOND_MS;

/** Makes a role, and charges one refund to each of so many customers. */
async function fill({ roles }: Clients, store: Store, id: string, windowMs: number, customers: number): Promise<void> {
  const window = { seconds: BigInt(windowMs / SECOND_MS) };
  const budgets = [{ kind: "refunds", currency: "usd", maxTotal: 10_000n, window, each: "customer" }];
  await roles.putRole({ role: { id, policy: { grants: ["refunds:create"], budgets } } });
  const { state } = new Gate({ secrets: [SECRET], formerStripeKeys: [], acceptClassic: false });
  for (const entry of (await store.feed.read(START)).entries) applyEntry(state, entry);
  const owner = (findRole(state, id) as LiveRole).counterOwner();

  const refund = (n: number): Promise<unknown> => {
    const meter = budgetMeter(owner, owner.budgets[0] as Budget, `cus_${String(n).padStart(14, "0")}`);
    return store.counters.reserve([{ ...meter, amount: 1 + (n % 5000) }]);
  };
  for (let from = 0; from < customers; from += AT_ONCE) await Promise.all(upTo(AT_ONCE).map((n) => refund(from + n)));
}

export async function eachCustomer(rig: Rig): Promise<Rows> {
  const store = await rig.store("each");
  const clients = createClients({ url: (await rig.service("control-plane", "each")).url, token: ADMIN_TOKEN });
  const emptyBytes = await rig.redisInfo("used_memory");
  const usedMb = async (): Promise<string> =>
    `${(((await rig.redisInfo("used_memory")) - emptyBytes) / 1e6).toFixed(0)} MB`;

  await fill(clients, store, "brief", SHORT_WINDOW_MS, 50_000);
  const whileOpen = await usedMb();
  await sleep(2 * SHORT_WINDOW_MS);
  const afterwards = await usedMb();

  await fill(clients, store, "support", 30 * DAY_MS, 1_000_000);
  const millis = await inTurn(upTo(50), async () => {
    const startedAtMs = performance.now();
    await clients.roles.getRole({ id: "support" });
    const { budgets } = await clients.credentials.getUsage({ role: "support" });
    if (budgets[0]?.top[0]?.spent !== 5000n) throw new Error("usage did not show who has used most");
    return performance.now() - startedAtMs;
  });
  return [
    ["50,000 customers in a window of 10 s", `${whileOpen}, and ${afterwards} after 20 s`],
    ["1,000,000 customers in a window of 30 days", await usedMb()],
    ["Then showing the role's budgets, and who has used most", spread(millis, "ms")],
  ];
}
