import net from "node:net";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { begin, FORM, MULTIPART, send, sendRaw } from "../support/http.ts";
import { startCluster } from "../support/processes.ts";
import { reply } from "../support/stripe.ts";
import { startSystem } from "../support/system.ts";

const MIB = 1024 * 1024;

test("each limit refuses clearly under a 256 MB heap, and the proxy goes on", async () => {
  const { sign, stripe, proxies } = await startCluster({
    inProcess: ["control-plane"],
    env: { NODE_OPTIONS: "--max-old-space-size=256" },
  });
  const { url } = proxies[0];
  const { text } = await sign({ grants: ["*:*"], redact: ["email"] });
  const post = (path, body) => send(url, text, `POST ${path}`, {}, body);
  const unsized = begin(url, text, "POST /v1/customers", FORM);
  unsized.outgoing.write(`name=${"x".repeat(MIB)}`);
  const announced = begin(url, text, "POST /v1/files", { ...MULTIPART, "content-length": 300 * MIB });
  announced.outgoing.flushHeaders();
  const deepKeys = `${`{"${"k".repeat(250)}":`.repeat(30)}[${Array(19_000).fill(1)}]${"}".repeat(30)}`;

  const answers = await Promise.all([
    send(url, text, "GET /v1/charges", { "user-agent": "x".repeat(17_000) }),
    post("/v1/customers", `name=${"x".repeat(MIB)}`),
    unsized.reply,
    announced.reply,
    post("/v1/customers", "a[]=1&".repeat(20_001)),
    post("/v1/customers", `a${"[b]".repeat(32)}=1`),
    post("/v2/core/accounts", `{"a":${"[".repeat(400_000)}`),
    post("/v2/core/accounts", deepKeys),
  ]);
  expect(answers.map(({ status, json }) => [status, json().error.code])).toEqual(
    answers.map(() => [413, "request_too_large"]),
  );
  expect(stripe.begun).toBe(0);

  const large = (bytes) => `{"email":"a","b":"${"x".repeat(bytes)}"}`;
  stripe.answerWith(200, gzipSync(large(33 * MIB)), { "content-encoding": "gzip" });
  expect((await send(url, text, "GET /v1/charges")).reason).toBe("request_too_large");
  stripe.answer = (_call, response) => void response.write(large(33 * MIB));
  expect((await send(url, text, "GET /v1/charges")).reason).toBe("request_too_large");
  stripe.answerWith(200, large(31 * MIB));
  expect((await send(url, text, "GET /v1/charges")).json().email).toBe(null);
  stripe.answerWith(200, {});
  expect((await post("/v1/customers", `${"a[]=1&".repeat(19_999)}b${"[b]".repeat(31)}=1`)).status).toBe(200);
});

test("too many requests or buffered bytes get overloaded, until there is room again", async () => {
  const { sign, call, stripe } = await startSystem({ capacity: { requests: 2, bytes: 300_000 } });
  const credential = await sign(["*:*"]);
  const waiting = [];
  stripe.answer = (_call, response) => waiting.push(response);
  const slow = [call(credential, "GET /v1/charges"), call(credential, "GET /v1/charges")];
  await until("both to be at Stripe", () => waiting.length === 2);
  expect(await call(credential, "GET /v1/charges")).toMatchObject({
    status: 503,
    reason: "overloaded",
    headers: { "stripe-should-retry": "true" },
  });

  stripe.answer = () => false;
  for (const response of waiting) reply(response, 200, {});
  await Promise.all(slow);
  expect((await call(credential, `POST /v1/customers name=${"x".repeat(400_000)}`)).reason).toBe("overloaded");
  await until(
    "room",
    async () => (await call(credential, `POST /v1/customers name=${"x".repeat(100_000)}`)).status === 200,
  );
});

test("pipelined requests whose client leaves give their room back", async () => {
  const { sign, call, stripe, proxy, audit } = await startSystem({ capacity: { requests: 3, bytes: MIB } });
  const credential = await sign(["*:*"]);
  stripe.answer = () => {};
  const socket = net.connect(Number(new URL(proxy.url).port), "127.0.0.1");
  socket.write(`GET /v1/charges HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer ${credential.text}\r\n\r\n`.repeat(3));
  await until("all to be at Stripe", () => stripe.seen.length === 3);
  expect((await call(credential, "GET /v1/charges")).reason).toBe("overloaded");
  socket.destroy();
  await until("all to be given up", () => audit.filter(({ status }) => status === 499).length === 3);

  const waiting = [];
  stripe.answer = (_call, response) => waiting.push(response);
  const again = [1, 2, 3].map(() => call(credential, "GET /v1/charges"));
  await until("three to fit at once", () => waiting.length === 3);
  for (const response of waiting) reply(response, 200, {});
  await Promise.all(again);
});

test("clients that are slow with their headers or their body are cut off", async () => {
  const { sign, proxy, stripe } = await startSystem();
  const slowBody = begin(proxy.url, (await sign(["*:*"])).text, "POST /v1/customers", {
    ...FORM,
    "content-length": 10,
  });
  slowBody.outgoing.write("name=");
  const [headers, body] = await Promise.all([sendRaw(proxy.url, "GET /v1/charges HTTP/1.1\r\nHost:"), slowBody.reply]);
  expect(headers).toContain("did not arrive in time");
  expect(body.json().error.message).toContain("did not arrive within 20 seconds");
  expect(stripe.begun).toBe(0);
});
