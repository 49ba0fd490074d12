// Finding a few credentials among many.
import { randomBytes } from "node:crypto";
import { describe, expect, test, vi } from "vitest";
import { CredentialState } from "../../services/client/client.ts";
import { formatId, ID_BYTES, toSortKey } from "../../services/core/credential/id.ts";
import { DAY_MS } from "../../services/core/time.ts";
import { parseBackup, restore } from "../support/backups.ts";
import { backupOf, newPlace, STORE_KINDS } from "../support/stores.ts";
import { startSystem } from "../support/system.ts";

const signMany = ({ sign }, count) => Promise.all(Array.from({ length: count }, () => sign(["*:read"])));

/** The ids that a list gives, and how many records it read for them. */
async function listed({ store: { records }, credentials }, filters) {
  const spies = [vi.spyOn(records, "page"), vi.spyOn(records, "get")];
  const ids = [];
  for (let pageToken = ""; ; ) {
    const page = await credentials.listCredentials({ ...filters, pageSize: 2, pageToken });
    ids.push(...page.credentials.map(({ id }) => id));
    pageToken = page.nextPageToken;
    if (!pageToken) break;
  }
  const results = await Promise.all(spies.flatMap((spy) => spy.mock.results.map(({ value }) => value)));
  for (const spy of spies) spy.mockRestore();
  return { ids: ids.sort(), read: results.flat().length };
}

describe.each(STORE_KINDS)("on the %s store", (store) => {
  test("the revoked are listed without reading the rest, however they were revoked", async () => {
    const system = await startSystem({ store });
    const { sign, signFor, putRole, roles, tenants, credentials } = system;
    await putRole("old", ["*:read"]);
    await tenants.putTenant({ id: "acme", stripeKey: "sk_test_acme" });
    const parent = await sign({ grants: ["*:read"], canDelegate: true });
    const doomed = [
      parent,
      await system.as(parent).sign({}),
      await signFor("old"),
      await sign(["*:read"], { tenant: "acme" }),
    ];
    await signMany(system, 200);
    // Recording them reads their records too, which must not count against a list.
    await system.entries(200);
    const revoked = { state: CredentialState.REVOKED };
    expect((await listed(system, revoked)).ids).toEqual([]);

    await credentials.revokeCredential({ id: parent.id });
    await roles.deleteRole({ id: "old" });
    await credentials.revokeTenantCredentials({ tenant: "acme" });
    await sign(["*:read"], { tenant: "acme" });
    const wanted = { ids: doomed.map(({ id }) => id).sort(), read: expect.toSatisfy((read) => read < 40) };
    expect(await listed(system, revoked)).toEqual(wanted);

    const backup = await backupOf(system.store);
    const restored = await startSystem({ place: newPlace(store) });
    await restored.store.feed.merge(parseBackup(backup).feed);
    expect((await listed(restored, revoked)).ids).toEqual([]);
    await restore(restored.store, backup);
    expect(await listed(restored, revoked)).toEqual(wanted);
  });

  test("credentials are found by a part of their name, and by having a budget", async () => {
    const system = await startSystem({ store });
    const budgets = [{ kind: "refunds", currency: "usd", maxTotal: 100 }];
    await system.putRole("desk", { grants: ["refunds:create"], budgets });
    const parent = await system.sign({ grants: ["refunds:create"], budgets, canDelegate: true }, { name: "Ärger.*" });
    const child = await system.as(parent).sign({}, { name: "kein ärger" });
    const beside = await system.signFor("desk", { budgets });
    await system.signFor("desk");
    await system.credentials.pauseCredentials({ id: beside.id });
    await system.credentials.revokeCredential({ id: (await system.signFor("desk", { budgets })).id });
    await signMany(system, 5);
    expect((await listed(system, { nameContains: "äRGER" })).ids).toEqual([parent.id, child.id].sort());
    expect((await listed(system, { nameContains: ".*" })).ids).toEqual([parent.id]);
    expect((await listed(system, { withBudget: true })).ids).toEqual([parent.id, beside.id].sort());
  });

  test("a search reads only the newest records, and keeps up with old ones that come and go", async () => {
    const system = await startSystem({ store });
    const { records } = system.store;
    const { id } = await system.sign(["*:read"], { name: "newest" });
    const model = await records.get(id);
    const put = (n, name, more = {}) => {
      const id = formatId(randomBytes(ID_BYTES));
      return records.put({ ...model, id, name, order: toSortKey(n, id), ...more }).then(() => id);
    };
    const oldest = await put(1, "Needle one", { keepUntilMs: 5 });
    await Promise.all(Array.from({ length: 1600 }, (_, n) => put(10 + 2 * n, `hay ${n}`)));
    expect((await listed(system, { search: "NEEDLE" })).ids).toEqual([oldest]);
    const few = expect.toSatisfy((read) => read < 1100);
    expect(await listed(system, { search: oldest.slice(8, 16) })).toEqual({ ids: [oldest], read: few });

    await records.prune(10);
    const restored = [await put(0, "needle two"), await put(1001, "needle three"), await put(1003, "needle four")];
    expect((await listed(system, { search: "needle" })).ids).toEqual(restored.sort());
  });

  test("the unused are listed without reading the records of those that were signed or used since", async () => {
    const system = await startSystem({ store });
    const [forgotten, used] = [await signMany(system, 3), await signMany(system, 50)];
    system.clock.offsetMs = 2 * DAY_MS;
    for (const credential of used) await system.call(credential, "GET /v1/balance");
    await system.proxy.stop();
    await signMany(system, 100);
    // Recording each signing as activity reads its record, in the background.
    await system.entries(153, { operation: "SignCredential" });
    expect(await listed(system, { unusedFor: { seconds: 86_400n } })).toEqual({
      ids: forgotten.map(({ id }) => id).sort(),
      read: expect.toSatisfy((read) => read < 10),
    });
  });
});
