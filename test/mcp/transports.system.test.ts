import { writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { runCommand } from "../support/cli.ts";
import { begin, send } from "../support/http.ts";
import { agentOnStdio, agentOver, NEWEST, PREVIOUS } from "../support/mcp.ts";
import { scratchFile } from "../support/scratch.ts";
import { startSystem } from "../support/system.ts";

const OPENERS = {
  http: agentOver,
  stdio: (url, { text }, version) =>
    agentOnStdio(["mcp", "--proxy-url", url], { STRIPE_PROXY_CREDENTIAL: text }, version),
};

test.each(Object.keys(OPENERS).flatMap((kind) => [NEWEST, PREVIOUS].map((version) => [kind, version])))(
  "the official client works over %s at %s, until its credential is revoked",
  async (kind, version) => {
    const { sign, proxy, credentials, stripe } = await startSystem();
    const credential = await sign(["customers:*"]);
    const { client, read, write } = await OPENERS[kind](proxy.url, credential, version);
    expect([client.getNegotiatedProtocolVersion(), (await client.listTools()).tools.length]).toEqual([version, 6]);
    expect((await read("/v1/customers/cus_1", {}, { fields: ["id"] })).text).toBe('{"id":"cus_1"}');
    expect((await write("/v1/customers", { name: "Zoë" })).verdict).toBe("allowed");
    expect((await write("/v1/refunds")).json.error).toMatchObject({
      missing_grants: ["refunds:write"],
      advice: expect.any(String),
    });
    await expect(client.callTool({ name: "stripe_api_reed" })).rejects.toThrow("Did you mean 'stripe_api_read'?");
    await credentials.pauseCredentials({ id: credential.id });
    expect([(await read("/v1/customers")).verdict, (await client.listTools()).tools.length]).toEqual([
      "credential_paused",
      6,
    ]);
    await credentials.revokeCredential({ id: credential.id });
    expect([(await read("/v1/customers")).verdict, stripe.begun]).toEqual(["credential_revoked", 2]);
    await expect(client.listTools()).rejects.toThrow();
  },
);

test("stdio reads its file anew for each call, and says what is wrong with its settings or its proxy", async () => {
  const { sign, proxy, control } = await startSystem();
  const file = scratchFile(`${(await sign(["charges:read"])).text}\n`);
  const { read } = await agentOnStdio(["mcp", "--proxy-url", `${proxy.url}/mcp`, "--credential-file", file], {});
  expect((await read("/v1/balance")).verdict).toBe("grant_missing");
  writeFileSync(file, (await sign(["balance:read"])).text);
  expect((await read("/v1/balance")).verdict).toBe("allowed");
  writeFileSync(file, "sk_test_garbled");
  expect((await read("/v1/balance")).verdict).toBe("credential_invalid");
  await proxy.stop();
  expect((await read("/v1/balance")).json.error.message).toContain("No stripe-proxy data plane answered");

  const misled = await agentOnStdio(["mcp", "--proxy-url", control.url, "--credential-file", file], {});
  await expect(misled.client.listTools()).rejects.toThrow("does not speak MCP");
  expect(await runCommand(["mcp"])).toMatchObject({
    status: 2,
    stdout: "",
    stderr: expect.stringContaining("STRIPE_PROXY_CREDENTIAL"),
  });
  expect(await runCommand(["mcp", "--credential-file", file])).toMatchObject({ status: 0, stdout: "" });
});

const ACCEPT = { accept: "application/json, text/event-stream", "content-type": "application/json" };
const message = (method, params = {}) => JSON.stringify({ jsonrpc: "2.0", id: 1, method, params });

test("/mcp turns away a stranger, a web page, another address, and what is not one small message", async () => {
  const { sign, proxy } = await startSystem();
  const [{ text }, remote] = [await sign(["*:*"]), await sign({ grants: ["*:*"], cidrs: ["10.0.0.0/8"] })];
  const ask = (credential, headers = {}, body = message("tools/list"), method = "POST") =>
    send(proxy.url, credential, `${method} /mcp`, { ...ACCEPT, ...headers }, body);
  const answers = [
    [await ask(text), 200],
    [await ask(text, { origin: proxy.url }), 200],
    [await ask(""), 401],
    [await ask("sk_test_realkey0123456789"), 401],
    [await ask(remote.text), 403],
    [await ask(text, { origin: "https://example.org" }), 403],
    [await ask(text, { origin: "null" }), 403],
    [await ask("", { origin: "http://127.0.0.1:1" }), 403],
    [await ask(text, { origin: "http://rebound.example.org", host: "rebound.example.org" }), 403],
    [await ask(text, {}, "", "GET"), 405],
    [await ask(text, { "content-type": "text/plain" }), 415],
    [await ask(text, {}, "{"), 400],
    [await ask(text, {}, `[${message("ping")}]`), 400],
    [await ask(text, {}, message("ping", { a: "x".repeat(2 ** 20) })), 413],
    [await ask(text, {}, message("initialize", { clientInfo: { icons: Array(501).fill(0) } })), 413],
    [await ask(text, {}, message("tools/call", { arguments: Array(501).fill(0) })), 413],
  ];
  expect(answers.map(([{ status }]) => status)).toEqual(answers.map(([, status]) => status));
  expect([answers[0][0].headers["mcp-session-id"], answers[2][0].headers["www-authenticate"]]).toEqual([
    undefined,
    "Bearer",
  ]);
});

test("an agent that leaves ends its request at Stripe, and holds nothing of the proxy afterwards", async () => {
  const { sign, proxy, stripe, audit } = await startSystem({ capacity: { requests: 8, bytes: 2 ** 24 } });
  const { text } = await sign(["*:*"]);
  let closed = 0;
  stripe.answer = (_call, response) => response.on("close", () => closed++);
  for (let n = 1; n <= 10; n++) {
    const { outgoing, reply } = begin(proxy.url, text, "POST /mcp", ACCEPT);
    reply.catch(() => {});
    outgoing.end(message("tools/call", { name: "stripe_api_read", arguments: { path: "/v1/charges" } }));
    await until("the request", () => stripe.seen.length === n);
    outgoing.destroy();
    await until("its end", () => closed === n && audit.filter(({ status }) => status === 499).length === n);
  }
});
