// An approved request is tried again for as long as it is certain that nothing was sent, and never after that.
import { once } from "node:events";
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { DAY_MS, HOUR_MS } from "../../services/core/time.ts";
import { approvalOf, approved, DESK, ended, held, REFUND } from "../support/approvals.ts";
import { reply } from "../support/stripe.ts";
import { startSystem } from "../support/system.ts";

const BUDGETED = { ...DESK, budgets: [{ kind: "refunds", currency: "usd", maxTotal: 1_000_000 }] };

/** Holds some requests, and approves them once Stripe refuses connections. */
async function approveDuringOutage(count = 1) {
  const system = await startSystem();
  const { stripe, proxy } = system;
  const agent = await system.sign(BUDGETED);
  const ids = await Promise.all(Array.from({ length: count }, (_, n) => held(proxy.url, agent, `${REFUND}${n}`)));
  const { port } = stripe.server.address();
  stripe.server.close();
  stripe.server.closeAllConnections();
  await until("the outage", async () => (await system.call(agent, "GET /v1/charges")).text.includes("ECONNREFUSED"));
  for (const id of ids) await system.approvals.approveRequest({ id });
  for (const id of ids) await until("a retry", async () => (await approvalOf(system, id)).detail.includes("again"));
  const endOutage = () => once(stripe.server.listen(port, "127.0.0.1"), "listening");
  return { ...system, agent, ids, id: ids[0], endOutage };
}

test("more requests than are sent at once outlast an hour's outage, and each is sent and counted once", async () => {
  const system = await approveDuringOutage(10);
  const { ids, stripe, agent } = system;
  system.clock.offsetMs = HOUR_MS;
  expect((await approvalOf(system, ids[0])).state).toBe("approved");
  await system.endOutage();
  for (const id of ids) expect(await ended(system, id)).toMatchObject({ state: "executed", detail: "" });
  expect(stripe.writes.map(({ headers }) => headers["idempotency-key"]).sort()).toEqual(
    ids.map((id) => `stripe-proxy-${id}`).sort(),
  );
  expect((await system.credentials.getCredential({ id: agent.id })).budgets[0].spent).toBe(250_045n);
});

test.each([
  ["a revocation", "cancelled", "revoked", ({ credentials, agent }) => credentials.revokeCredential({ id: agent.id })],
  ["a pause", "failed", "paused", ({ credentials, agent }) => credentials.pauseCredentials({ id: agent.id })],
  ["its expiry", "failed", "until it expired", ({ clock }) => Object.assign(clock, { offsetMs: DAY_MS })],
  ["stopping the data plane", "failed", "was stopped", ({ proxy }) => proxy.stop()],
])("%s ends the retries", async (_, state, cause, interrupt) => {
  const system = await approveDuringOutage();
  await interrupt(system);
  await system.endOutage();
  expect(await ended(system, system.id)).toMatchObject({ state, detail: expect.stringContaining(cause) });
  expect(system.stripe.writes).toEqual([]);
});

test("once a reader was told that the outcome is unknown, it is not sent, and the state is corrected", async () => {
  const system = await approveDuringOutage();
  const { id, clock } = system;
  // A control plane whose clock is a day ahead gives up on it, as one of release 2 does after five minutes.
  const impatient = await system.startControl({ clock: () => Date.now() + clock.offsetMs + DAY_MS + HOUR_MS });
  system.store.approvals.now = async () => Date.now() + HOUR_MS;
  await until("the sweep", () => system.audit.some(({ state }) => state === "unknown"));
  await Promise.all([impatient.stop(), system.endOutage()]);
  await until("the correction", async () => (await approvalOf(system, id)).state === "failed");
  expect(system.stripe.writes).toEqual([]);
});

test("a failed look-up is tried again, and a write whose connection breaks is not", async () => {
  const system = await startSystem();
  const { stripe } = system;
  const id = await held(system.proxy.url, await system.sign(DESK), "POST /v1/refunds charge=ch_1");
  const faults = [429, 500];
  stripe.answer = ({ method }, response) =>
    method === "POST" ? response.destroy() : faults.length > 0 && reply(response, faults.shift(), { error: {} });
  expect((await approved(system, id)).state).toBe("unknown");
  expect([faults, stripe.writes.length]).toEqual([[], 1]);
});
