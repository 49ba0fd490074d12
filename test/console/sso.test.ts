// Single sign-on against a real provider, without a browser.
import { readFileSync } from "node:fs";
import http from "node:http";
import { Code } from "@connectrpc/connect";
import { describe, expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { Keyring } from "../../services/core/credential/keyring.ts";
import { LIMITS } from "../../services/core/limits.ts";
import { operatorId } from "../../services/core/state/kinds/operator.ts";
import { createState } from "../../services/core/state/state.ts";
import { withoutSecrets } from "../../services/core/text.ts";
import { HOUR_MS } from "../../services/core/time.ts";
import { approvalOf, DESK, ended, held, LARGE } from "../support/approvals.ts";
import { runCommand } from "../support/cli.ts";
import { checksIn } from "../support/doctor.ts";
import { send, serve } from "../support/http.ts";
import { startServers } from "../support/servers.ts";
import { CONSOLE_URL, OWN_PAGE, person, problemIn, ssoFlags, startSso } from "../support/sso.ts";
import { newPlace, openStore, STORE_KINDS } from "../support/stores.ts";
import { ADMIN_TOKEN, caller, failureOf, SECRET, startSystem } from "../support/system.ts";

const ANA = "ana@example.com";
const NO_SECRET = { STRIPE_PROXY_SECRET: "" };

const statusOf = async (url, token) =>
  (await send(url, token, "POST /stripeproxy.v1.OperatorService/ListOperators {}")).status;
const entryOf = async ({ operators }, name) =>
  (await operators.listOperators({})).operators.find((each) => each.name === name);
const auditOf = ({ control }) =>
  control.stdout
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

describe.each(STORE_KINDS)("on the %s store", (kind) => {
  const options = () => ({ place: newPlace(kind), env: kind === "embedded" ? NO_SECRET : {} });

  test("a session and its token end at sign-out, and for good when the operator is deleted", async () => {
    const sso = await startSso({ u1: person("ana", "staff", "finance") }, options());
    const statuses = (...sessions) => Promise.all(sessions.map(({ token }) => statusOf(sso.controlUrl, token)));
    const [first, second] = [await sso.signIn("u1"), await sso.signIn("u1")];
    expect(first).toMatchObject({ name: ANA, access: "reviewer" });
    expect(withoutSecrets(first.token)).toBe("[hidden]");
    const listed = await sso.cli(["operators", "list"], { env: { STRIPE_PROXY_ADMIN_TOKEN: first.token } });
    expect(listed.stdout).toMatch(/ana@example.com +reviewer .* SSO +no token .*, as reviewer +staff, finance/);
    expect((await failureOf(first.sign(["*:read"]))).code).toBe(Code.PermissionDenied);

    await first.inConsole("DELETE /console/session");
    expect(await statuses(first, second)).toEqual([401, 200]);
    await sso.operators.deleteOperator({ name: ANA });
    expect((await second.inConsole("GET /console/session")).json()).toBeNull();
    expect(await statuses(second, await sso.signIn("u1"), second)).toEqual([401, 200, 401]);

    const signIns = () => auditOf(sso).filter(({ operation }) => operation === "ConsoleSignIn");
    await until("the audit lines", () => signIns().length === 3);
    expect(signIns()[0]).toMatchObject({ actor: ANA, access: "reviewer", issuer: sso.provider.url, subject: "u1" });
    expect(sso.control.stdout + sso.control.stderr).not.toMatch(/spop_|client\+secret/);
  });
});

test("any control plane finishes a sign-in and serves the session, for twelve hours that a link cannot prolong", async () => {
  const sso = await startSso({ u1: person("ana", "platform") });
  const other = await sso.start("control-plane");
  const attempt = await sso.begin("u1", "approvals/apr_1?x=y");
  expect(Object.fromEntries(new URL(attempt.started.headers.location).searchParams)).toMatchObject({
    redirect_uri: `${CONSOLE_URL}sso/callback`,
    scope: "openid email profile groups",
    code_challenge_method: "S256",
  });
  const { headers } = await sso.finish(attempt, other.url);
  expect(headers.location).toBe(`${CONSOLE_URL}approvals/apr_1?x=y`);
  expect(headers["set-cookie"][0]).toMatch(/; Path=\/ops; Max-Age=43200; HttpOnly; SameSite=Strict; Secure$/);
  for (const to of ["../elsewhere", "%2e%2e/x", "sso/start", "x".repeat(2000)])
    expect((await sso.finish(await sso.begin("u1", to))).headers.location).toBe(CONSOLE_URL);

  const { token } = await sso.signIn("u1");
  const { control, clock } = await startSystem({ place: sso.place });
  clock.offsetMs = 11 * HOUR_MS;
  const { link } = (await send(control.url, token, "POST /console/link", OWN_PAGE)).json();
  const linked = await send(control.url, undefined, "POST /console/session", { ...OWN_PAGE, "console-code": link });
  expect(linked.json().name).toBe(ANA);
  clock.offsetMs = 12 * HOUR_MS;
  const cookie = linked.headers["set-cookie"][0].split(";")[0];
  expect((await send(control.url, undefined, "GET /console/session", { ...OWN_PAGE, cookie })).json()).toBeNull();
  expect(await statusOf(control.url, token)).toBe(401);
});

test("a callback works once, in the browser that began it, and with the provider's own signature", async () => {
  const sso = await startSso({ u1: person("ana", "platform") });
  const problemOf = async (attempt) => {
    const answer = await sso.finish(attempt);
    expect(answer.headers["set-cookie"]).toBeUndefined();
    return problemIn(answer);
  };
  const [mine, theirs] = [await sso.begin("u1"), await sso.begin("u1")];
  expect(await problemOf({ search: mine.search })).toMatch(/another browser/);
  expect(await problemOf({ ...mine, cookie: theirs.cookie })).toMatch(/another browser/);
  const swapped = mine.search.replace(/code=[^&]+/, /code=[^&]+/.exec(theirs.search)[0]);
  expect(await problemOf({ ...mine, search: swapped })).toMatch(/invalid_grant/);
  expect(await problemOf(await sso.begin(""))).toMatch(/refused the sign-in: 'access_denied'/);

  const { keys } = await (await fetch(`${sso.provider.url}/jwks`)).json();
  const otherKeys = JSON.stringify({ keys: keys.map((key) => ({ ...key, e: "AQAD" })) });
  sso.provider.fault = (request, response) =>
    request.url === "/jwks"
      ? response.writeHead(200, { "content-type": "application/json" }).end(otherKeys)
      : sso.provider.answer(request, response);
  expect(await problemOf(await sso.begin("u1"))).toMatch(/signature verification failed/);
  expect((await sso.operators.listOperators({})).operators).toEqual([]);

  sso.provider.fault = undefined;
  expect((await sso.finish(mine)).status).toBe(303);
  expect(await problemOf(mine)).toMatch(/invalid_grant/);

  const cookie = [..."abcde"].map((id) => `stripe-proxy-sso-${id}=x`).join("; ");
  const { headers } = await send(sso.controlUrl, undefined, "GET /console/sso/start", { cookie });
  expect(headers["set-cookie"].slice(1).join()).toMatch(/^\S+-a=;[^,]+Max-Age=0[^,]+,\S+-b=;[^,]+$/);
});

test("names and groups arrive whole, and a refusal is recorded with its cause", async () => {
  const manyGroups = Array.from({ length: 200 }, () => crypto.randomUUID());
  const sso = await startSso({
    "auth0|5f7c": { email: "cfo@example.com", groups: ["platform", ...manyGroups] },
    "auth0|5F7C": { groups: ["staff"] },
    guest: person("guest", '"><b>$&'),
  });
  const odd = await sso.signIn("auth0|5f7c");
  expect([odd.name, odd.cookie.length < 1024]).toEqual(["auth0|5f7c", true]);
  expect((await sso.signIn("auth0|5F7C")).problem).toMatch(/^Another account .* has the name/);
  expect((await entryOf(sso, odd.name)).groups).toHaveLength(201);
  await sso.operators.createOperator({ name: "zoe", access: "viewer" });
  const { nextPageToken: pageToken } = await sso.operators.listOperators({ pageSize: 1 });
  expect((await sso.operators.listOperators({ pageToken })).operators).toMatchObject([{ name: "zoe" }]);
  await sso.operators.deleteOperator({ name: "zoe" });
  const { id } = await odd.sign(["*:read"]);
  for (const filter of [{ actor: odd.name, verdict: "allowed" }, { credentialId: id }])
    expect(await sso.entries(1, filter)).toMatchObject([{ actor: odd.name, operation: "SignCredential" }]);
  expect((await sso.cli(["operators", "delete", odd.name])).stdout).toMatch(
    /--actor "auth0\|5f7c".*1 live credential/s,
  );
  expect(await statusOf(sso.controlUrl, odd.token)).toBe(401);
  expect(await sso.entries(1, { objectId: odd.name })).toMatchObject([
    { subject: odd.name, operation: "DeleteOperator" },
  ]);

  const { problem } = await sso.signIn("guest");
  expect(problem).toBe(`You have no access: none of your groups is in --oidc-access. You are in '"><b>$&'.`);
  await sso.entries(1, { actor: "guest@example.com", operation: "ConsoleSignIn", verdict: "refused" });
  expect(auditOf(sso)).toContainEqual(expect.objectContaining({ actor: "guest@example.com", reason: problem }));
  expect((await sso.operators.listOperators({})).operators).toEqual([]);
});

test("a token and a session under one name are one operator, and neither changes the other's access", async () => {
  const people = { u1: person("ANA", "platform"), u2: person("bo", "staff"), u3: person("bo", "platform") };
  const sso = await startSso(people);
  const withToken = await sso.operator(ANA, "viewer", { groups: ["audit"] });
  const before = await entryOf(sso, ANA);
  const session = await sso.signIn("u1");
  expect(session).toMatchObject({ name: ANA, access: "admin" });
  expect(await entryOf(sso, ANA)).toEqual({ ...before, lastSignIn: expect.objectContaining({ access: "admin" }) });
  const rules = [{ ...LARGE, approvers: ["group:platform"], approvals: 2 }];
  expect((await sso.putRole("desk", { ...DESK, rules })).warnings.join()).toMatch(/only ana@example.com can give one/);
  expect((await failureOf(withToken.sign(["*:read"]))).code).toBe(Code.PermissionDenied);
  const pasted = await send(sso.controlUrl, withToken.token, "POST /console/session", OWN_PAGE);
  const cookie = pasted.headers["set-cookie"][0].split(";")[0];
  expect((await send(sso.controlUrl, undefined, "POST /console/token", { ...OWN_PAGE, cookie })).status).toBe(403);

  const accessOf = async ({ inConsole }) => (await inConsole("GET /console/session")).json().access;
  const bo = await sso.signIn("u2");
  const { createTime } = await entryOf(sso, bo.name);
  await sso.signIn("u3");
  [people.u1.groups, people.u2.groups] = [["staff"], ["platform"]];
  await Promise.all([sso.signIn("u1"), sso.signIn("u2"), sso.operator(bo.name, "approver")]);
  expect([await accessOf(session), await accessOf(bo)]).toEqual(["viewer", "viewer"]);
  expect(await entryOf(sso, bo.name)).toMatchObject({ createTime, access: "approver", ssoOnly: false });
});

test("the provider's groups approve, and one person counts once under any name", async () => {
  const people = { u1: person("ana", "finance"), u2: person("bo", "finance"), u3: person("cy", "platform", "finance") };
  const sso = await startSso(people, { proxies: 1 });
  const signer = await sso.signIn("u3");
  const desk = await signer.sign({ ...DESK, rules: [{ ...LARGE, approvers: ["group:finance"], approvals: 2 }] });
  const id = await held(sso.proxies[0].url, desk);
  await (await sso.signIn("u1")).approvals.approveRequest({ id });

  [people.u1.email, people.u3.email] = ["ana.new@example.com", "cy.new@example.com"];
  const ownToken = await sso.operator(ANA, "reviewer", { groups: ["finance"] });
  for (const again of [await sso.signIn("u1"), await sso.signIn("u3"), signer, ownToken])
    await again.approvals.approveRequest({ id }).catch(() => {});
  expect(await approvalOf(sso, id)).toMatchObject({ state: "pending", decisions: [{ operator: ANA }] });
  expect(sso.stripe.writes).toEqual([]);
  await (await sso.signIn("u2")).approvals.approveRequest({ id });
  await ended(sso, id);
  expect(sso.stripe.writes).toHaveLength(1);
});

test("while the provider is down a control plane starts, sign-in says why, and all else goes on", async () => {
  const sso = await startSso({ u1: person("ana", "platform") }, { proxies: 1 });
  const [ana, halfway] = [await sso.signIn("u1"), await sso.begin("u1")];
  sso.provider.fault = (request) => request.socket.destroy();
  const { url } = await sso.start("control-plane");
  for (const answer of [await send(url, undefined, "GET /console/sso/start"), await sso.finish(halfway, url)])
    expect([answer.status, problemIn(answer)]).toEqual([503, expect.stringMatching(/provider is unavailable/)]);
  expect((await ana.inConsole("GET /console/session", url)).json().name).toBe(ANA);
  const { text } = await caller(url, ana.token).sign(["balance:read"]);
  expect((await send(sso.proxies[0].url, text, "GET /v1/balance")).verdict).toBe("allowed");
  const ssoCheck = async () => (await sso.status.checkDeployment({})).checks.find(({ name }) => name === "sso");
  expect(await ssoCheck()).toMatchObject({ result: "problem", detail: expect.stringContaining("unavailable") });

  sso.provider.fault = undefined;
  expect((await sso.signIn("u1", url)).name).toBe(ANA);
  expect((await ssoCheck()).result).toBe("ok");
  await sso.start("control-plane", ["--oidc-access", "interns=admin"]);
  await until("the difference", async () => /^Single sign-on differs/.test((await ssoCheck()).detail));
});

test("calls to the provider go through HTTPS_PROXY, and one address cannot cause many", async () => {
  const tunnels = [];
  const egress = http.createServer().on("connect", ({ url }, socket) => {
    tunnels.push(url);
    socket.end("HTTP/1.1 403 Forbidden\r\n\r\n");
  });
  const proxyUrl = await serve(egress);
  const flags = ssoFlags(proxyUrl.replace("http:", "https:"));
  const { controlUrl } = await startServers({ flags, env: { HTTPS_PROXY: proxyUrl }, proxies: 0 });
  const start = () => send(controlUrl, undefined, "GET /console/sso/start");
  expect(problemIn(await start())).toMatch(/unavailable.*403/);
  expect(tunnels).toEqual([new URL(proxyUrl).host]);
  await until("the limit", async () =>
    (await Promise.all(Array.from({ length: 50 }, start))).some(({ status }) => status === 429),
  );
});

test("a sign-in replaces no operator that cannot be verified, and adds none beyond the limit", async () => {
  const sso = await startSso({ u1: person("ana", "staff"), u2: person("bo", "staff"), u3: person("cy", "staff") });
  await sso.signIn("u1");
  const { operators } = createState(new Keyring({ secrets: [`not ${SECRET}`], formerStripeKeys: [] }));
  const names = ["bo@example.com", ...Array.from({ length: LIMITS.operators - 2 }, (_, n) => `person-${n}`)];
  await (await openStore(sso.place)).feed.merge(names.map((name) => operators.toEntry(operatorId(name), 1, { name })));
  expect((await sso.signIn("u1")).name).toBe(ANA);
  expect((await sso.signIn("u2")).problem).toMatch(/cannot be verified/);
  expect((await sso.signIn("u3")).problem).toMatch(/limit of 1000 operators/);
});

test("a stored person and their token still open, but not a token that a Stripe key sealed beside a secret", async () => {
  const sample = JSON.parse(readFileSync("test/samples/format-3/sso.json", "utf8"));
  const { control, store } = await startSystem({ keys: { secrets: [sample.secret] }, clock: () => sample.issueTimeMs });
  await store.feed.merge([sample.operator]);
  expect(await statusOf(control.url, sample.token)).toBe(200);
  expect(await statusOf(control.url, sample.tokenUnderStripeKey)).toBe(401);
});

test("--no-admin-token ends the shared token in that process, and doctor names the control planes that differ", async () => {
  const servers = await startServers();
  const [cookie] = (await send(servers.controlUrl, ADMIN_TOKEN, "POST /console/session", OWN_PAGE)).headers[
    "set-cookie"
  ];
  const off = await servers.start("control-plane", ["--no-admin-token"]);
  await until("the warning", () => off.stderr.includes("warning: nobody has admin access"));
  const derived = await runCommand(["admin-token", "--no-admin-token", "--secret", SECRET]);
  expect(derived.stderr).toMatch(/refuses this token/);
  for (const token of [ADMIN_TOKEN, derived.stdout.trim()]) {
    const { status, stderr } = await runCommand(["list", "--admin-token", token, "--control-url", off.url]);
    expect([status, stderr]).toEqual([1, expect.stringContaining("turned off here, by --no-admin-token")]);
  }
  expect((await send(off.url, undefined, "GET /console/session", { ...OWN_PAGE, cookie })).json()).toBeNull();
  await send(off.url, ADMIN_TOKEN, "POST /console/link", OWN_PAGE);
  expect((await servers.entries(1, { operation: "ConsoleLink" }))[0].detail).toMatch(/turned off here/);

  const { token } = await servers.operator("root", "admin");
  const doctor = ["doctor", "--json", "--control-url", off.url, "--proxy-url", servers.proxies[0].url];
  const check = async () => checksIn((await runCommand([...doctor, "--admin-token", token])).stdout).admin_token;
  expect(await check()).toMatch(
    /^problem: The admin token is off on the control-plane \S+, but still works on the control-plane/,
  );
  await servers.control.stop();
  expect(await check()).toBe("ok: The admin token is off on every control plane.");
});
