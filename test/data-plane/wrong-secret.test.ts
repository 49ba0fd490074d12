import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { send } from "../support/http.ts";
import { SECRET, startSystem } from "../support/system.ts";

const WRONG = { keys: { secrets: ["another-secret-0123456789"] } };

const CONTENTS = [
  ["a role", ({ putRole }) => putRole("desk", ["*:read"])],
  ["a tenant", ({ tenants }) => tenants.putTenant({ id: "acme", stripeKey: "sk_test_acme" })],
  ["a credential", ({ sign }) => sign(["*:read"])],
];

test.each(CONTENTS)(
  "a data plane that cannot verify %s, which is all that is stored, is not ready and says why",
  async (_, store) => {
    const system = await startSystem();
    await store(system);
    const wrong = await system.startProxy({ ...WRONG, waitsForReady: false });
    await until("the reason", () =>
      system.logged.some((line) => /is not ready: it can verify nothing.*--secret/.test(line)),
    );
    expect((await send(wrong.url, undefined, "GET /readyz")).status).toBe(503);
    await until("status to show it", async () => {
      const { proxies, warnings } = await system.status.getStatus({});
      const behind = proxies.filter(({ current }) => !current);
      return behind.length === 1 && warnings.join().includes(`${behind[0].id} can verify nothing`);
    });
    expect((await system.startProxy({ keys: { secrets: [...WRONG.keys.secrets, SECRET] } })).ready()).toBe(true);
  },
);

test.each(CONTENTS)(
  "one that already serves only warns of %s, and ended credentials stop no start",
  async (_, store) => {
    const system = await startSystem();
    const { sign, credentials, startProxy, logged } = system;
    await credentials.revokeCredential({ id: (await sign(["*:read"])).id });
    const wrong = await startProxy(WRONG);
    await store(system);
    await until("the warning", () => logged.some((line) => /^warning: .*cannot verify.*--secret/.test(line)));
    expect(wrong.ready()).toBe(true);
  },
);

test("one that verifies the credentials is not said to have the wrong secret because of one entry", async () => {
  const { sign, store, status, startProxy, proxy, logged } = await startSystem();
  await proxy.stop();
  await sign(["*:read"]);
  await startProxy();
  await store.feed.merge([{ key: "o:desk", version: 1, value: "1.forged.forged" }]);
  await until("the warning", () => logged.some((line) => /^warning: .*cannot verify/.test(line)));
  // The proxy reports on itself with its next read, which this change causes.
  await store.feed.merge([{ key: "g:other", version: 1, value: "" }]);
  await until("all to be current", async () => (await status.getStatus({})).proxies.every(({ current }) => current));
});
