import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { signClassic } from "../../services/core/credential/classic.ts";
import { runCommand } from "../support/cli.ts";
import { send } from "../support/http.ts";
import { flagsFor } from "../support/stores.ts";
import { caller, SECRET, STRIPE_KEY, startSystem } from "../support/system.ts";

const NEW = "the-new-secret-0123456789abcdef";

/** Sends requests without a pause, through proxies that are replaced one by one, as a deployment does. */
function underTraffic(system, credentials) {
  const verdicts = [];
  let { proxy, control } = system;
  let sending = true;
  const loop = (async () => {
    while (sending)
      for (const { text } of [...credentials]) verdicts.push((await send(proxy.url, text, "GET /v1/balance")).verdict);
  })();
  async function flow() {
    const target = verdicts.length + 2 * credentials.length + 1;
    await until("more traffic", () => verdicts.length > target);
  }
  return {
    flow,
    async deploy(keys) {
      const old = [proxy, control];
      [proxy, control] = await Promise.all([system.startProxy({ keys }), system.startControl({ keys })]);
      await flow();
      await Promise.all(old.map((service) => service.stop(5000)));
      return caller(control.url);
    },
    async end() {
      await flow();
      sending = false;
      await loop;
      return [...new Set(verdicts)];
    },
  };
}

const keysSeen = ({ stripe }) => [...new Set(stripe.seen.map(({ headers }) => headers.authorization.slice(7)))];

test("a tenant's key is rolled with no failed request", async () => {
  const system = await startSystem();
  await system.tenants.putTenant({ id: "acme", stripeKey: "sk_test_old" });
  const traffic = underTraffic(system, [await system.sign(["*:read"], { tenant: "acme" })]);
  await traffic.flow();
  await system.tenants.putTenant({ id: "acme", stripeKey: "sk_test_new" });
  expect([await traffic.end(), keysSeen(system)]).toEqual([["allowed"], ["sk_test_old", "sk_test_new"]]);
});

test("the default tenant's key is rolled with no failed request", async () => {
  const system = await startSystem({ keys: { secrets: [] } });
  const traffic = underTraffic(system, [await system.sign(["*:read"]), { text: signClassic(1n, STRIPE_KEY) }]);
  await traffic.flow();
  await traffic.deploy({ secrets: [], stripeKey: "sk_test_new", formerStripeKeys: [STRIPE_KEY] });
  expect([await traffic.end(), keysSeen(system)]).toEqual([["allowed"], [STRIPE_KEY, "sk_test_new"]]);
});

test("our own secret is rolled with no failed request", async () => {
  const system = await startSystem();
  await system.tenants.putTenant({ id: "acme", stripeKey: "sk_test_acme" });
  const signWith = ({ sign }) => sign(["*:read"], { tenant: "acme" });
  const inUse = [await signWith(system)];
  const traffic = underTraffic(system, inUse);
  const reencrypt = (...secrets) =>
    runCommand([
      "reencrypt",
      "--json",
      ...flagsFor(system.place),
      ...secrets.flatMap((secret) => ["--secret", secret]),
    ]);

  await traffic.deploy({ secrets: [SECRET, NEW] });
  const control = await traffic.deploy({ secrets: [NEW, SECRET] });
  inUse.push(await signWith(control));
  expect(await reencrypt(NEW)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("no --secret decrypts acme"),
  });
  expect(JSON.parse((await reencrypt(NEW, SECRET)).stdout)).toMatchObject({ reencrypted: 1, liveOnOlderSecrets: 1 });

  const { id } = inUse.shift();
  await traffic.flow();
  await control.credentials.revokeCredential({ id });
  expect(JSON.parse((await reencrypt(NEW, SECRET)).stdout)).toMatchObject({ reencrypted: 0, liveOnOlderSecrets: 0 });
  await traffic.deploy({ secrets: [NEW] });
  expect(await traffic.end()).toEqual(["allowed"]);
});

test.each([
  [
    "the Stripe key, with no secret",
    [
      { stripeKey: STRIPE_KEY, formerStripeKeys: ["sk_test_new"] },
      { stripeKey: "sk_test_new", formerStripeKeys: [STRIPE_KEY] },
      { stripeKey: "sk_test_new" },
    ],
    ["--stripekey", "sk_test_new", "--former-stripekey", STRIPE_KEY],
  ],
  [
    "our own secret",
    [{ secrets: [SECRET, NEW] }, { secrets: [NEW, SECRET] }, { secrets: [NEW] }],
    ["--secret", NEW, "--secret", SECRET],
  ],
])("roles, pauses and resumes survive a roll of %s", async (_, [accepting, signing, alone], flags) => {
  const keysFor = (keys) => ({ secrets: [], ...keys });
  const system = await startSystem({ keys: { secrets: accepting.secrets?.slice(0, 1) ?? [] } });
  const { role } = await system.putRole("desk", ["*:read"]);
  await system.putRole("suspect", ["*:read"]);
  for (const target of [{ role: "desk" }, { role: "suspect" }]) await system.credentials.pauseCredentials(target);
  await system.credentials.resumeCredentials({ role: "desk" });
  const inUse = [await system.signFor("desk")];
  const traffic = underTraffic(system, inUse);

  await traffic.deploy(keysFor(accepting));
  const control = await traffic.deploy(keysFor(signing));
  expect((await control.status.getStatus({})).warnings.join()).toContain(
    "4 of the stored entries are signed or encrypted with an older secret or Stripe key",
  );
  const { stdout } = await runCommand(["reencrypt", "--json", ...flagsFor(system.place), ...flags]);
  expect(JSON.parse(stdout)).toMatchObject({ reencrypted: 4, liveOnOlderSecrets: 1 });
  inUse[0] = await control.signFor("desk");
  await traffic.flow();
  const last = await traffic.deploy(keysFor(alone));
  expect([await traffic.end(), (await last.roles.getRole({ id: "desk" })).role]).toEqual([["allowed"], role]);
  expect((await last.status.getStatus({})).pauses).toMatchObject([{ role: "suspect", actor: "admin" }]);
});
