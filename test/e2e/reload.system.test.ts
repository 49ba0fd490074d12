import { execFileSync } from "node:child_process";
import { X509Certificate } from "node:crypto";
import { mkdtempSync, readFileSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { send } from "../support/http.ts";
import { startCluster } from "../support/processes.ts";
import { certificate, scratchFile, scratchFolder } from "../support/scratch.ts";
import { startServers } from "../support/servers.ts";
import { newPlace } from "../support/stores.ts";
import { caller, STRIPE_KEY, startSystem } from "../support/system.ts";
import { openWire, request } from "../support/wire.ts";

/** Files as Kubernetes mounts a secret: each is a link through `..data`, and an update swaps that one link. */
function mounted(files) {
  const folder = scratchFolder();
  function update(contents) {
    const version = mkdtempSync(join(folder, "..version"));
    for (const [name, content] of Object.entries(contents)) writeFileSync(join(version, name), content);
    symlinkSync(version, join(folder, "..new"));
    renameSync(join(folder, "..new"), join(folder, "..data"));
  }
  update(files);
  for (const name of Object.keys(files)) symlinkSync(join("..data", name), join(folder, name));
  return { update, path: (name) => join(folder, name) };
}

function newPair() {
  const { cert, key } = certificate();
  return { cert: readFileSync(cert), key: readFileSync(key) };
}

async function withKeyFile(flags, env = {}) {
  const path = scratchFile(STRIPE_KEY);
  const cluster = await startServers({
    place: newPlace("embedded"),
    flags: ["--stripekey-file", path, ...flags],
    env,
  });
  const { text } = await cluster.sign(["*:read"]);
  return {
    ...cluster,
    path,
    async keyInUse() {
      expect((await send(cluster.proxies[0].url, text, "GET /v1/balance")).status).toBe(200);
      return cluster.stripe.seen.at(-1).headers.authorization.slice("Bearer ".length);
    },
  };
}

test("each service takes up a renewed certificate, keeps its connections, and keeps it over a bad one", async () => {
  const [first, second] = [newPair(), newPair()];
  const files = mounted(first);
  const cluster = await startCluster({ proxies: 0, inProcess: ["control-plane", "webhook-relay"] });
  const flags = ["--cert", files.path("cert"), "--key", files.path("key")];
  const children = ["data-plane", "control-plane", "webhook-relay"].map((name) => cluster.launch(name, flags));
  const allLog = (pattern) => Promise.all(children.map((child) => child.waitFor(pattern)));
  const urls = await allLog(/listens on (\S+)\n/);
  async function connectExpecting({ cert }) {
    const wires = await Promise.all(urls.map((url) => openWire(url, { ca: [first.cert, second.cert] })));
    for (const wire of wires) {
      expect(await wire.ask(request("GET /healthz"))).toMatch(/ 200 .*Keep-Alive: timeout=620/s);
      expect(wire.socket.getPeerCertificate().fingerprint).toBe(new X509Certificate(cert).fingerprint);
    }
    return wires;
  }
  const kept = await connectExpecting(first);

  files.update(second);
  await allLog(/reloaded the certificate/);
  await connectExpecting(second);
  for (const wire of kept) expect(await wire.ask(request("GET /healthz"))).toContain(" 200 ");

  const otherType = execFileSync("openssl", ["genpkey", "-algorithm", "ed25519"]);
  for (const [bad, cause] of [
    [{ cert: first.cert, key: second.key }, /keeping the old certificate.*key values mismatch/],
    [{ cert: first.cert, key: otherType }, /keeping the old certificate.*key type mismatch/],
    [{}, /keeping the old certificate.*no such file/],
  ]) {
    files.update(bad);
    for (const child of children) child.signal("SIGHUP");
    await allLog(cause);
    await connectExpecting(second);
  }
});

test("a changed Stripe key is used, unless it is no key or is for the other mode", async () => {
  const { path, control, keyInUse, tenants } = await withKeyFile(["--no-classic"]);
  writeFileSync(path, "sk_test_second\n");
  await control.waitFor(/reloaded the Stripe key/);
  expect([await keyInUse(), (await tenants.listTenants({})).tenants[0].keyLast4]).toEqual(["sk_test_second", "cond"]);

  for (const [content, cause] of [
    ["sk_test_second", /SIGHUP: there is no new/],
    ["pk_test_third", /keeping the old Stripe key.*publishable/],
    ["# third\nsk_test_third", /keeping the old Stripe key.*comment/],
    ["sk_live_third", /keeping the old Stripe key.*live mode/],
  ]) {
    writeFileSync(path, content);
    control.signal("SIGHUP");
    await control.waitFor(cause);
    expect(await keyInUse()).toBe("sk_test_second");
  }
  expect(control.stderr + control.stdout).not.toMatch(/second|third/);
});

test.each([
  ["classic credentials", [], {}],
  ["all credentials", ["--no-classic"], { STRIPE_PROXY_SECRET: "" }],
])("a key that also signs %s is kept, and the log says how to rotate it", async (_what, flags, env) => {
  const { path, control, keyInUse } = await withKeyFile(flags, env);
  writeFileSync(path, "sk_test_second");
  await control.waitFor(/keeping the old Stripe key.*also signs.*--former-stripekey/);
  expect(await keyInUse()).toBe(STRIPE_KEY);
});

test("whoever holds a replaced key can no longer sign with it", async () => {
  const { startControl, startProxy } = await startSystem();
  const { text } = await caller((await startControl({ keys: { secrets: [] } })).url).sign(["*:read"]);
  const proxy = await startProxy({ keys: { acceptClassic: false } });
  const verdict = async () => (await send(proxy.url, text, "GET /v1/balance")).verdict;
  expect(await verdict()).toBe("allowed");
  proxy.useStripeKey("sk_test_second");
  expect(await verdict()).toBe("credential_invalid");
});
