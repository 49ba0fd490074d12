// `run` in this process. Its program only saves its environment and waits, and the test calls the listener in its place,
// by address. Programs that name Stripe's hosts are in runtimes.system.test.ts.
import { execFile, execFileSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import net from "node:net";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { CredentialState } from "../../services/client/client.ts";
import { signClassic } from "../../services/core/credential/classic.ts";
import { MINUTE_MS } from "../../services/core/time.ts";
import { approved, DESK, REFUND } from "../support/approvals.ts";
import { runCommand, startCommand } from "../support/cli.ts";
import { FORM, MULTIPART, part, serve } from "../support/http.ts";
import { startTrusting } from "../support/identity.ts";
import { certificate, scratchFile, scratchFolder } from "../support/scratch.ts";
import { ADMIN_TOKEN, SECRET, STRIPE_KEY, startSystem } from "../support/system.ts";

const OTHER_KEY = "sk_live_anotherRealKey0123456789abcd";
const portOf = (url) => Number(new URL(url).port);

const variablesFor = ({ control, proxy }) => ({
  PATH: process.env.PATH,
  TMPDIR: scratchFolder(),
  STRIPE_PROXY_CONTROL_URL: control.url,
  STRIPE_PROXY_PROXY_URL: proxy.url,
  STRIPE_PROXY_ADMIN_TOKEN: ADMIN_TOKEN,
});

async function startRun(system, flags, own = {}) {
  const [saved, given] = [join(scratchFolder(), "env"), { ...variablesFor(system), ...own }];
  const program = ["sh", "-c", 'env -0 > "$0.new"; mv "$0.new" "$0"; exec sleep 100', saved];
  const command = startCommand(["run", ...flags, "--", ...program], { env: given });
  await Promise.race([
    until("the program", () => existsSync(saved)),
    command.exited.then(() => expect.unreachable(command.stderr)),
  ]);
  const pairs = readFileSync(saved, "utf8").split("\0").filter(Boolean);
  const env = Object.fromEntries(pairs.map((pair) => pair.split(/=(.*)/s)));
  const fileOf = (name) => readFileSync(join(dirname(env.SSL_CERT_FILE), name), "utf8");
  const port = Number(fileOf("listener.txt").split(" ")[1]);
  const agent = new https.Agent({ keepAlive: true, ca: fileOf("ca.pem"), checkServerIdentity() {} });
  const bearer = { authorization: `Bearer ${env.STRIPE_SECRET_KEY}` };
  const begin = (method, path, headers) => https.request({ host: "127.0.0.1", port, agent, method, path, headers });

  async function call(line, headers = bearer) {
    const [method, path, body] = line.split(" ");
    const request = begin(method, path, { ...(body && FORM), ...headers }).end(body);
    const [response] = await once(request, "response");
    const json = JSON.parse(Buffer.concat(await response.toArray()).toString());
    const verdict = response.headers["stripe-proxy-reason"] ?? "allowed";
    return { status: response.statusCode, headers: response.headers, json, verdict, reused: request.reusedSocket };
  }
  const end = async () => {
    expect(await command.stop("SIGTERM")).toBe(143);
    expect(readdirSync(given.TMPDIR)).toEqual([]);
    return command.stderr.trimEnd().replaceAll("stripe-proxy: ", "").split("\n");
  };
  return { env, fileOf, bearer, begin, call, end, command };
}

async function statesOf({ credentials }, filter = {}) {
  return (await credentials.listCredentials(filter)).credentials.map(({ state }) => CredentialState[state]);
}

test("only the placeholder is swapped, a proxy credential passes, and any other key goes nowhere", async () => {
  const system = await startSystem();
  await system.putRole("reports", ["customers:read", "oauth:deauthorize"]);
  const own = await system.sign(["charges:read"]);
  const { env, call, end, bearer } = await startRun(system, ["--role", "reports"]);
  const placeholder = env.STRIPE_SECRET_KEY;
  expect(placeholder).toMatch(/^sk_test_[a-z\d]{48}FAKE$/);
  expect(env.STRIPE_API_KEY).toBe(placeholder);
  const as = (key) => ({ authorization: `Bearer ${key}` });
  const basic = (pair) => ({ authorization: `Basic ${btoa(pair)}` });
  const deauthorize = "POST /oauth/deauthorize client_id=ca_1";

  const served = [
    ["GET /v1/customers", bearer],
    ["GET /v1/customers", basic(`${placeholder}:`)],
    ["GET /v1/charges", as(own.text)],
    ["GET /v1/charges", basic(`${signClassic(1n, STRIPE_KEY)}:`)],
    [`${deauthorize}&client_secret=${placeholder}`, {}],
    [`${deauthorize}&client%5Fsecret=${placeholder}`, bearer],
    [`POST /oauth/deauthorize?client_secret=${placeholder} client_id=ca_1`, {}],
  ];
  for (const [index, [line, headers]] of served.entries()) {
    expect(await call(line, headers), line).toMatchObject({ verdict: "allowed", reused: index > 0 });
    expect(system.stripe.seen.at(-1).headers.authorization).toBe(`Bearer ${STRIPE_KEY}`);
  }
  expect(JSON.stringify(system.stripe.seen)).not.toContain(placeholder);

  const stopped = [
    ["GET /v1/customers", as(OTHER_KEY)],
    ["GET /v1/customers", as(STRIPE_KEY)],
    ["GET /v1/customers", as(`${placeholder}0`)],
    ["GET /v1/customers", basic(`${OTHER_KEY}:${placeholder}`)],
    [`GET /v1/customers?key=${OTHER_KEY}`, bearer],
    [`POST /v1/customers key=${OTHER_KEY}`, {}],
    [`${deauthorize}&client_secret=${OTHER_KEY}`, bearer],
    [`POST /oauth/token {"client_secret":"${OTHER_KEY}"}`, {}],
  ];
  for (const [line, headers] of stopped) expect((await call(line, headers)).status, line).toBe(401);
  const asJson = await call(`POST /oauth/token {"client_secret":"${placeholder}"}`, {
    "content-type": "application/json",
  });
  expect(asJson.json.error_description).toContain("takes a body of type application/x-www-form-urlencoded");
  expect((await call("GET /v1/charges?limit=1")).json.error.code).toBe("grant_missing");
  await until("the audit line", () => system.audit.some(({ reason }) => reason === "grant_missing"));
  expect(system.audit.filter(({ reason }) => reason?.startsWith("credential_"))).toEqual([]);
  expect(system.stripe.seen).toHaveLength(served.length);

  const lines = await end();
  expect(lines).toHaveLength(stopped.length + 3);
  expect(lines[0]).toMatch(/^refused GET \/v1\/customers \(credential_invalid\): The program sent a key of its own/);
  expect(lines.at(-2)).toMatch(/^refused GET \/v1\/charges \(grant_missing\): .*charges:read/);
  expect(lines.at(-1)).toBe("17 calls to Stripe, 10 refused.");
  expect(await statesOf(system, { role: "reports" })).toEqual(["REVOKED"]);
});

test("the environment has no key, secret or token under any name, and keeps the rest", async () => {
  const system = await startSystem();
  const [given, another] = [await system.sign(["*:read"]), await system.sign(["*:read"])];
  const [pair, roots] = [certificate(), scratchFolder()];
  const [cert, key] = [readFileSync(pair.cert, "utf8").trim(), readFileSync(pair.key, "utf8")];
  writeFileSync(join(roots, "0a1b2c3d.0"), cert);
  const secrets = {
    BILLING: JSON.stringify({ key: OTHER_KEY }),
    RESTRICTED: "rk_test_a1",
    ORGANISATION: "sk_org_live_a1",
    ENCODED: `user%3A${OTHER_KEY}`,
    CLASSIC: signClassic(1n, STRIPE_KEY),
    ANOTHER: another.text,
    OPERATOR: (await system.operator("ann", "viewer")).token,
    HEADER: `Bearer ${ADMIN_TOKEN}`,
    COPY: SECRET,
  };
  const kept = {
    STRIPE_API_KEY: "pk_test_a1",
    STRIPE_WEBHOOK_SECRET: "whsec_a1",
    JOB: "task_test_runner",
    REDIS_URL: "redis://127.0.0.1:6379",
  };
  const { env, fileOf, end } = await startRun(system, ["--key-env", "MY_KEY", "--key-env", "app.key"], {
    ...secrets,
    ...kept,
    MY_KEY: OTHER_KEY,
    STRIPE_SECRET_KEY: STRIPE_KEY,
    STRIPE_PROXY_CREDENTIAL: given.text,
    STRIPE_PROXY_SECRET_FILE: scratchFile(SECRET),
    STRIPE_PROXY_REDIS: kept.REDIS_URL,
    NO_PROXY: "localhost, .stripe.com,com:443,10.0.0.0/8",
    NODE_EXTRA_CA_CERTS: scratchFile(key + cert),
    REQUESTS_CA_BUNDLE: roots,
  });
  expect(Object.keys(env).filter((name) => name in secrets || /^STRIPE_(PROXY|SECRET)_/.test(name))).toEqual([]);
  expect(env).toMatchObject({ ...kept, MY_KEY: expect.stringMatching(/FAKE$/), NO_PROXY: "localhost,10.0.0.0/8" });

  const ca = fileOf("ca.pem");
  for (const name of ["NODE_EXTRA_CA_CERTS", "REQUESTS_CA_BUNDLE"])
    expect(readFileSync(env[name], "utf8")).toBe(`${cert}\n${ca}`);
  expect(readFileSync(env.SSL_CERT_FILE, "utf8").match(/BEGIN CERT/g).length).toBeGreaterThan(50);
  const files = readdirSync(dirname(env.SSL_CERT_FILE)).map(fileOf).join();
  expect(files).not.toMatch(/PRIVATE KEY|sk_test_/);
  // It fails if the CA ends within five years.
  const described = execFileSync("openssl", ["x509", "-noout", "-text", "-checkend", "157680000"], { input: ca });
  expect(String(described).replace(/\s+/g, " ")).toMatch(
    /Name Constraints: critical Permitted: (DNS:[a-z-]+\.stripe\.com ){4}Excluded: IP:0\.0\.0\.0\/0\.0\.0\.0 IP:(0:){7}0\/(0:){7}0 /,
  );

  expect(await end()).toEqual([
    expect.stringContaining(`does not get ${Object.keys(secrets).join(", ")}, where`),
    expect.stringMatching(/^no call to Stripe arrived/),
  ]);
  expect(await statesOf(system)).toEqual(["ACTIVE", "ACTIVE"]);
});

test.each([
  ["live", "native"],
  ["live", "classic"],
  ["test", "classic"],
])("the placeholder is of %s mode if a %s credential is, and --quiet says nothing", async (mode, format) => {
  const stripeKey = `sk_${mode}_realkey0123456789`;
  const system = await startSystem({ keys: { stripeKey } });
  const text = format === "classic" ? signClassic(1n, stripeKey) : (await system.sign(["*:read"])).text;
  const { env, call, end } = await startRun(system, ["--quiet"], { STRIPE_PROXY_CREDENTIAL: text });
  expect(env.STRIPE_SECRET_KEY).toMatch(`sk_${mode}_`);
  expect((await call("POST /v1/customers name=A")).verdict).toBe("grant_missing");
  expect(await end()).toEqual([""]);
});

test("a request that is held can still be approved after the run, and one that is decided leaves nothing valid", async () => {
  const system = await startSystem();
  await system.putRole("desk", DESK);
  const first = await startRun(system, ["--role", "desk"]);
  await system.approvals.denyRequest({ id: (await first.call(REFUND)).json.error.approval_request_id });
  await first.end();
  expect(await statesOf(system)).toEqual(["REVOKED"]);

  const { call, end } = await startRun(system, ["--role", "desk"]);
  const id = (await call(REFUND.replace("2500", "2600"))).json.error.approval_request_id;
  expect(await end()).toEqual([
    expect.stringMatching(`^held POST /v1/refunds \\(approval_required\\): .*${id}`),
    expect.stringMatching(/^cred_\w+ will be left to expire/),
    "1 call to Stripe, 0 refused, 1 held.",
  ]);
  expect((await approved(system, id)).state).toBe("executed");
});

test("renewal goes on through a restart of the control plane, and stops once an operator revokes", async () => {
  const system = await startSystem();
  const { credentials, control, startControl } = system;
  await system.putRole("reports", ["customers:read"], { maxTtl: "2s" });
  const { call, end, command } = await startRun(system, ["--role", "reports"]);
  await until("a renewal while idle", async () => (await statesOf(system)).length > 1);
  await control.stop();
  await command.waitFor(/not renewed, and this will be retried/);
  // Calls go on with the old credential, and the first after its end waits.
  const endMs = Date.now() + 1100;
  const restarted = until("the old credential's end", () => Date.now() > endMs).then(() =>
    startControl({ listen: { host: "127.0.0.1", port: portOf(control.url) } }),
  );
  await until("the new control plane", async () => {
    const { verdict } = await call("GET /v1/customers");
    // One that is sent in the credential's last moment can arrive too late.
    expect.soft(["allowed", "credential_expired"]).toContain(verdict);
    return Date.now() > endMs && verdict === "allowed";
  });
  await restarted;
  expect(command.stderr).not.toContain("has expired, and was not renewed");

  await credentials.revokeTenantCredentials({ tenant: "default" });
  await command.waitFor(/not renewed: cred_\w+ was revoked/);
  expect((await call("GET /v1/customers")).verdict).toBe("credential_revoked");
  await end();
});

test("a renewal waits while the credential itself is paused, and warns of a budget that it starts anew", async () => {
  vi.useFakeTimers({ toFake: ["Date"], shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
  const system = await startSystem();
  const { credentials } = system;
  const budgets = [{ operations: ["customers:read"], maxCount: 1000n, each: "caller" }];
  await system.putRole("reports", { grants: ["customers:read"], budgets });
  await credentials.pauseCredentials({ role: "reports", writesOnly: true });
  const { call, end, command } = await startRun(system, ["--role", "reports"]);
  const callAfter = (minutes) => vi.setSystemTime(Date.now() + minutes * MINUTE_MS) && call("GET /v1/customers");
  async function pauseNewestOf(count) {
    await until("the renewal", async () => (await statesOf(system)).length === count);
    const [{ id }] = (await credentials.listCredentials({})).credentials;
    await credentials.pauseCredentials({ id });
    await callAfter(8);
    await command.waitFor(new RegExp(`not renewed.*${id} was paused`));
    return id;
  }

  await credentials.resumeCredentials({ id: await pauseNewestOf(1) });
  // The role's pause holds up no renewal.
  await callAfter(6);
  await pauseNewestOf(2);
  expect((await callAfter(8)).json.error.message).toMatch(/has expired, and was not renewed: cred_\w+ was paused/);
  expect((await end()).filter((line) => line.includes("`each: caller`, which starts anew"))).toHaveLength(1);
});

test("a workload's token is exchanged, and a credential's file is followed but never for a real key", async () => {
  const system = await startTrusting();
  const token = await system.issuer.token();
  const noOperator = { STRIPE_PROXY_ADMIN_TOKEN: undefined };
  const flags = ["--role", "billing", "--token-file", scratchFile(token)];
  const exchanged = await startRun(system, flags, { ...noOperator, ID_TOKEN: token });
  expect(exchanged.env.ID_TOKEN).toBeUndefined();
  expect((await exchanged.call("GET /v1/customers")).verdict).toBe("allowed");
  expect((await exchanged.end()).slice(1)).toEqual(["1 call to Stripe, 0 refused."]);
  const pipe = join(scratchFolder(), "pipe");
  execFileSync("mkfifo", [pipe]);
  // A second read would find something else.
  const writer = execFile("timeout", ["5", "sh", "-c", 'echo "$0" > "$1"; sleep 1; echo no > "$1"', token, pipe]);
  await (await startRun(system, flags.with(-1, pipe))).end();
  writer.kill();
  expect(await statesOf(system, { exchanged: true })).toEqual(["REVOKED", "ACTIVE"]);

  const file = scratchFile((await system.sign(["customers:read"])).text);
  const { call, end } = await startRun(system, ["--credential-file", file], noOperator);
  expect((await call("GET /v1/charges")).verdict).toBe("grant_missing");
  for (const text of [(await system.sign(["charges:read"])).text, STRIPE_KEY]) {
    writeFileSync(file, text);
    expect((await call("GET /v1/charges")).verdict).toBe("allowed");
  }
  expect((await end())[1]).toMatch(/^warning: --credential-file: this is a real Stripe key/);
});

test("uploads and downloads stream, and a proxy that goes away fails the call in Stripe's shape", async () => {
  const system = await startSystem();
  const { stripe } = system;
  const { text } = await system.sign(["files:create", "quotes:read"]);
  const { begin, bearer, call, end } = await startRun(system, [], { STRIPE_PROXY_CREDENTIAL: text });
  const piece = "x".repeat(2 ** 21);

  const upload = begin("POST", "/v1/files", { ...bearer, ...MULTIPART });
  upload.write(`${part("purpose", "dispute_evidence")}\r\n${part("file", piece)}`);
  await until("the upload's start at Stripe", () => stripe.begun === 1);
  const [uploaded] = await once(upload.end("\r\n--edge--\r\n"), "response");
  expect([uploaded.resume().statusCode, stripe.seen[0].body.includes(piece)]).toEqual([200, true]);

  // A client that reads only once it has sent all must still get an early refusal.
  const refused = begin("POST", "/v1/customers", { ...bearer, ...FORM }).end(piece.repeat(8));
  const [[refusal]] = await Promise.all([once(refused, "response"), once(refused, "finish")]);
  expect(refusal.resume().headers["stripe-proxy-reason"]).toBeDefined();

  let atStripe: http.ServerResponse;
  stripe.answer = (_call, response) => {
    atStripe = response.writeHead(200, { "content-type": "application/pdf" });
    response.write(piece);
  };
  const [download] = await once(begin("GET", "/v1/quotes/qt_1/pdf", bearer).end(), "response");
  await once(download, "readable");
  atStripe.destroy();
  await expect(download.toArray()).rejects.toThrow("aborted");

  await system.proxy.stop();
  expect(await call("GET /v1/quotes")).toMatchObject({
    status: 502,
    headers: { "stripe-should-retry": "true" },
    json: { error: { type: "api_error", code: "upstream_unreachable" } },
  });
  expect((await end()).at(-1)).toBe("4 calls to Stripe, 1 refused, 1 failed.");
});

test("other traffic passes untouched, through the earlier proxy and its password unless NO_PROXY says otherwise", async () => {
  const system = await startSystem();
  const { text } = await system.sign(["*:read"]);
  const site = () =>
    serve(http.createServer((request, response) => response.end(`${request.url} ${request.headers.authorization}`)));
  const [far, near] = [new URL(await site()).host, new URL(await site()).host];
  const asked = [];
  const note = ({ method, url, headers }) =>
    asked.push(`${method} ${url} ${atob(headers["proxy-authorization"].slice(6))}`);
  const earlier = http.createServer((request, response) => note(request) && response.end("from the earlier proxy"));
  earlier.on("connect", (request, link) => {
    note(request);
    if (request.url !== far) return link.end("HTTP/1.1 403 No\r\n\r\n");
    link.write("HTTP/1.1 200 OK\r\n\r\n");
    link.pipe(net.connect(portOf(`http://${far}`), "127.0.0.1")).pipe(link);
  });
  const { env, bearer, end } = await startRun(system, [], {
    STRIPE_PROXY_CREDENTIAL: text,
    HTTPS_PROXY: (await serve(earlier)).replace("//", "//ann:p%40ss@"),
    NO_PROXY: near,
  });
  const viaRun = (method, path) => http.request(env.HTTPS_PROXY, { method, path, headers: bearer, agent: false }).end();
  async function tunnelled(host) {
    const [{ statusCode }, socket] = await once(viaRun("CONNECT", host), "connect");
    if (statusCode !== 200) return statusCode;
    socket.write(`GET /a HTTP/1.0\r\nAuthorization: ${bearer.authorization}\r\n\r\n`);
    return (await socket.toArray()).join("").split("\r\n\r\n")[1];
  }
  const whole = async (url) => (await (await once(viaRun("GET", url), "response"))[0].toArray()).join("");

  const unswapped = `/a ${bearer.authorization}`;
  expect([await tunnelled(far), await tunnelled(near)]).toEqual([unswapped, unswapped]);
  expect([await tunnelled("other.test:443"), await tunnelled("[")]).toEqual([403, 400]);
  expect([await whole(`http://${near}/a`), await whole("https://other.test/a?b")]).toEqual([
    unswapped,
    "from the earlier proxy",
  ]);
  expect(asked).toEqual([
    `CONNECT ${far} ann:p@ss`,
    "CONNECT other.test:443 ann:p@ss",
    "GET https://other.test/a?b ann:p@ss",
  ]);
  expect(await end()).toEqual([expect.stringMatching(/^no call to Stripe arrived/)]);
});

test("a mistake is named before the program starts, and leaves nothing in the store or on disk", async () => {
  const system = await startSystem();
  await system.putRole("reports", ["customers:read"]);
  const [env, cwd] = [variablesFor(system), scratchFolder()];
  writeFileSync(join(cwd, "key"), STRIPE_KEY);
  mkdirSync(join(cwd, "folder"));
  const closed = net.createServer();
  const nobody = await serve(closed);
  closed.close();
  const rows = [
    ["--role report -- touch ran", 1, "There is no role 'report'. Did you mean 'reports'?"],
    ["--role reports -- no-such-command", 127, "cannot run 'no-such-command': command not found."],
    ["--role reports -- ./key", 126, "it is not an executable file"],
    ["--role reports -- ./folder", 126, "it is not an executable file"],
    ["--role reports --", 2, "missing required argument"],
    ["--role reports touch ran --json", 2, "put -- before the command"],
    ["-- touch ran", 2, "the credential is missing"],
    ["--credential-file key -- touch ran", 2, "this is a real Stripe key"],
    ["-- touch ran", 2, "STRIPE_PROXY_CREDENTIAL: this is a real Stripe key", { STRIPE_PROXY_CREDENTIAL: OTHER_KEY }],
    ["-- touch ran", 2, "this is not a stripe-proxy credential", { STRIPE_PROXY_CREDENTIAL: "cred_1" }],
    ["--credential-file none -- touch ran", 2, "there is no such file"],
    ["--role reports --credential-file key -- touch ran", 2, "Give only one"],
    ["--token-file key -- touch ran", 2, "--token-file needs --role"],
    ["--role reports --token-file key -- touch ran", 2, "this is not a JWT"],
    ["--role reports --token-file - -- touch ran", 2, "stdin is the program's"],
    ["--role reports --key-env A=b -- touch ran", 2, "is not a variable's name"],
    [`--role reports --key-env ${OTHER_KEY} -- touch ran`, 2, "is not a variable's name"],
    [`--role reports --proxy-url ${nobody} -- touch ran`, 1, `the proxy cannot be reached at ${nobody} (ECONNREFUSED)`],
    [`--role reports --proxy-url ${system.control.url} -- touch ran`, 1, "another kind of server answered"],
    [`--role reports --control-url ${nobody} -- touch ran`, 1, "no control plane answers"],
    ["--role reports -- touch ran", 2, "HTTPS_PROXY: write http://", { HTTPS_PROXY: "socks5://127.0.0.1:1" }],
    ["--role reports -- touch ran", 1, "Set TMPDIR to another folder", { TMPDIR: join(cwd, "none") }],
  ];
  for (const [line, status, message, own] of rows) {
    const result = await runCommand(["run", ...line.split(" ")], { cwd, env: { ...env, ...own } });
    expect.soft(result, line).toEqual({ status, stdout: "", stderr: expect.stringContaining(message) });
    expect.soft(result.stderr).toMatch(/^stripe-proxy: (?!.*sk_).*\n$/);
  }
  expect([await statesOf(system), readdirSync(env.TMPDIR), readdirSync(cwd)]).toEqual([[], [], ["folder", "key"]]);
});
