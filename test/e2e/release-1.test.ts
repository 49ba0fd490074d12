// Beside the real release 1, on one Redis.
import { describe, expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { DeliveryState } from "../../services/client/client.ts";
import { runBinary, startCluster } from "../support/processes.ts";
import { buildRelease1, hasRelease1 } from "../support/release-1.ts";
import { backupOf, dumpRedis, flagsFor, newPlace, openStore } from "../support/stores.ts";
import { charge, ENDPOINT_SECRET, idsOf, postEvent, subscribe } from "../support/webhooks.ts";

describe.skipIf(!hasRelease1)("with release 1", () => {
  const release1 = buildRelease1();
  const restoreWithRelease1 = async (place) =>
    runBinary(["restore", ...flagsFor(newPlace())], { ...release1, input: await backupOf(await openStore(place)) });

  test("what its relay queued is listed, backed up and delivered, and what it delivered is not repeated", async () => {
    const cluster = await startCluster({ proxies: 0 });
    const { webhooks, tenants, place } = cluster;
    await tenants.putTenant({ id: "default", webhookSecrets: [ENDPOINT_SECRET] });
    const receiver = await subscribe(cluster, ["charges:read"]);
    const count = async (state) => (await webhooks.listDeliveries({ state })).deliveries.length;
    const old = await cluster.start("webhook-relay", [], release1);
    const [done, failing, stuck] = [charge(), charge(), Array.from({ length: 20 }, () => charge())];
    await postEvent(old.url, done);
    await until("the first delivery", () => count(DeliveryState.DELIVERED));
    receiver.answer = (response) => receiver.attempts === 2 && response.writeHead(500).end();
    await postEvent(old.url, failing);
    await until("a failure", async () => (await webhooks.listDeliveries({})).deliveries.some((each) => each.lastError));
    for (const event of stuck) await postEvent(old.url, event);
    await until("attempts that hang", () => receiver.attempts >= 18);
    await old.stop();

    expect([await count(DeliveryState.PENDING), await count(DeliveryState.DELIVERED)]).toEqual([21, 1]);
    expect((await restoreWithRelease1(place)).stdout).toContain("21 deliveries");
    receiver.answer = (response) => response.end();
    const relay = await cluster.start("webhook-relay");
    await until("all events", async () => (await count(DeliveryState.DELIVERED)) === 22, 60_000);
    await postEvent(relay.url, done);
    await relay.waitFor(/"queued":0,"repeated":1/);
    expect(idsOf(receiver.events)).toEqual(idsOf([done, failing, ...stuck]));
    await until("the old keys to go", async () => !(await dumpRedis(place)).includes("}:webhooks:"));
  });

  test("its relay refuses events rather than pass over a subscription's API version", async () => {
    const cluster = await startCluster({ proxies: 0 });
    await cluster.tenants.putTenant({ id: "default", webhookSecrets: [ENDPOINT_SECRET] });
    const receiver = await subscribe(cluster, ["charges:read"], { apiVersion: "2024-06-20" });
    const old = await cluster.start("webhook-relay", [], release1);
    expect((await postEvent(old.url, charge({ api_version: "2020-08-27" }))).status).toBe(503);
    expect(receiver.attempts).toBe(0);
    expect((await restoreWithRelease1(cluster.place)).stderr).toContain("has format 2");
  });
});
