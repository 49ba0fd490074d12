// Beside the real release 1, on one Redis.
import { Code } from "@connectrpc/connect";
import { describe, expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { CredentialState, DeliveryState } from "../../services/client/client.ts";
import { send } from "../support/http.ts";
import { runBinary, startCluster } from "../support/processes.ts";
import { buildRelease1, hasRelease1 } from "../support/release-1.ts";
import { backupOf, dumpRedis, flagsFor, newPlace, openStore } from "../support/stores.ts";
import { caller, failureOf, startSystem } from "../support/system.ts";
import { charge, ENDPOINT_SECRET, idsOf, postEvent, subscribe } from "../support/webhooks.ts";

describe.skipIf(!hasRelease1)("with release 1", () => {
  const release1 = buildRelease1();
  const restoreWithRelease1 = async (place) =>
    runBinary(["restore", ...flagsFor(newPlace())], {
      ...release1,
      input: await backupOf(await openStore(place), false),
    });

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

  test("while its proxy holds a lease, nothing is stored that would stop it, and it serves what uses nothing new", async () => {
    const cluster = await startCluster({ proxies: 0 });
    const { credentials, status, sign, putRole, signFor, place, stripe } = cluster;
    const old = await cluster.start("data-plane", [], release1);
    const verdictOf = async ({ text }) => (await send(old.url, text, "GET /v1/balance")).verdict;
    const [plain, doomed] = [
      await sign({ grants: ["*:read"], rateLimit: { requests: 99, per: "1s" } }),
      await sign(["*:read"]),
    ];
    const elsewhere = await startSystem();
    await elsewhere.putRole("desk", ["*:read"]);

    const { id } = (await status.getStatus({})).proxies.find(({ version }) => version === "1");
    expect(id).toContain(`:${old.process.pid}:`);
    for (const call of [
      () => putRole("desk", ["*:read"]),
      () => credentials.pauseCredentials({ id: plain.id }),
      () => cluster.operator("ana", "viewer"),
    ])
      expect(await failureOf(call())).toMatchObject({
        code: Code.FailedPrecondition,
        rawMessage: expect.stringContaining(id),
      });
    const restored = await runBinary(["restore", ...flagsFor(place)], { input: await backupOf(elsewhere.store) });
    expect([restored.status, restored.stderr.includes(id)]).toEqual([1, true]);
    await until(
      "a complete revocation",
      async () => (await credentials.revokeCredential({ id: doomed.id })).propagation.complete,
    );
    const beside = await elsewhere.signFor("desk", ["*:read"]);
    expect(await Promise.all([plain, doomed, beside].map(verdictOf))).toEqual([
      "allowed",
      "credential_revoked",
      "credential_invalid",
    ]);
    expect([stripe.seen.length, (await restoreWithRelease1(place)).status]).toEqual([1, 0]);

    await cluster.entries(1);
    const input = (await runBinary(["backup", ...flagsFor(place)])).stdout;
    expect((await runBinary(["restore", ...flagsFor(newPlace())], { ...release1, input })).stderr).toContain(
      "format 2",
    );
    expect((await runBinary(["backup", "--no-activity", ...flagsFor(place)])).stdout).toMatch(/^.*"format":1/);

    await old.stop("SIGTERM");
    await putRole("desk", ["*:read"]);
    await signFor("desk");
    expect((await restoreWithRelease1(place)).stderr).toMatch(/has format 2.*Upgrade/);
    const late = cluster.launch("data-plane", [], release1);
    await late.waitFor(/does not understand/);
    expect((await send(await late.waitFor(/listens on (\S+)/), plain.text, "GET /v1/balance")).verdict).toBe(
      "feed_stale",
    );
  });

  test("its control plane's revocations are confirmed by today's proxies, and listed by today's control plane", async () => {
    const cluster = await startCluster();
    const old = caller((await cluster.start("control-plane", [], release1)).url);
    const { id } = await old.sign(["*:read"]);
    const revoked = await until("a complete revocation", async () => {
      const { propagation } = await old.credentials.revokeCredential({ id });
      return propagation.complete && propagation;
    });
    expect(revoked.confirmedProxies).toBe(1);
    expect((await cluster.credentials.listCredentials({ state: CredentialState.REVOKED })).credentials).toMatchObject([
      { id },
    ]);
  });
});
