// One caller must not take the proxy from the others. How long the others wait is for the benchmark to say.
import { once } from "node:events";
import net from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { readBodyInSteps } from "../../services/core/request/request.ts";
import { requestOf } from "../support/arbitraries.ts";
import { begin, FORM, send } from "../support/http.ts";
import { objectFor } from "../support/stripe.ts";
import { startSystem } from "../support/system.ts";

const MIB = 1024 * 1024;

/** Announces a body, and sends only `start` of it. */
function unfinished({ url }, credential, line, bytes, start = "", headers = {}) {
  const { outgoing, reply } = begin(url, credential?.text, line, { ...FORM, "content-length": bytes, ...headers });
  onTestFinished(() => outgoing.destroy());
  reply.catch(() => {});
  outgoing.flushHeaders();
  outgoing.write(start);
  return once(outgoing, "response").then(
    ([response]) => response.headers["stripe-proxy-reason"],
    () => "closed",
  );
}

test("what the head refuses is answered without the body", async () => {
  const { sign, call, proxy, stripe } = await startSystem();
  const grants = ["*:*"];
  const limited = await sign({ grants, rateLimit: { requests: 1, per: "3600s" } });
  await call(limited, "GET /v1/balance");
  const rows = [
    [await sign(["customers:read"]), "grant_missing"],
    [limited, "rate_limited"],
    [await sign({ grants, cidrs: ["192.0.2.0/24"] }), "address_not_allowed"],
    [await sign({ grants, customer: "cus_2" }), "customer_not_allowed"],
    [await sign({ grants }), "account_not_allowed", { "stripe-account": "acct_1" }],
    [await sign({ grants, minApiVersion: "2024-06-20" }), "version_not_allowed", { "stripe-version": "2020-08-27" }],
  ];
  for (const bytes of [10, MIB]) {
    const reasons = rows.map(([credential, , headers]) =>
      unfinished(proxy, credential, "POST /v1/customers/cus_1", bytes, "", headers),
    );
    expect(await Promise.all(reasons)).toEqual(rows.map(([, reason]) => reason));
  }
  expect(await unfinished(proxy, undefined, "POST /oauth/token", MIB)).toBe("request_too_large");
  expect(stripe.writes).toEqual([]);
});

test("a large body is counted once against the rate limit, and may supply what its head lacks", async () => {
  const { sign, call } = await startSystem();
  const credential = await sign({ grants: ["*:*"], customer: "cus_mine", rateLimit: { requests: 2, per: "3600s" } });
  const verdicts = [];
  for (const _time of [1, 2, 3])
    verdicts.push((await call(credential, `POST /v1/refunds charge=ch_1&reason=${"x".repeat(100_000)}`)).verdict);
  expect(verdicts).toEqual(["allowed", "allowed", "rate_limited"]);
});

test("bodies that never end fill only their root credential's share", async () => {
  const { sign, as, call, proxy } = await startSystem({ capacity: { requests: 40, bytes: 4 * MIB } });
  const [parent, other] = [await sign({ grants: ["*:*"], canDelegate: true }), await sign(["*:*"])];
  const child = await as(parent).sign({});
  const refusalAmong = (count, start) => Promise.race(Array.from({ length: count }, start));

  expect(await refusalAmong(40, () => unfinished(proxy, undefined, "POST /oauth/token", 100))).toBe("overloaded");
  expect((await call(child, "GET /v1/balance")).verdict).toBe("allowed");
  expect(await refusalAmong(50, () => unfinished(proxy, parent, "POST /v1/customers", MIB))).toBe("overloaded");
  expect((await call(child, "GET /v1/balance")).verdict).toBe("overloaded");
  expect((await call(other, "POST /v1/payment_intents amount=1")).verdict).toBe("allowed");
});

test("nor do they fill all the buffers", async () => {
  const { sign, call, proxy } = await startSystem({ capacity: { requests: 1000, bytes: 8 * MIB } });
  const [greedy, other] = [await sign(["*:*"]), await sign(["*:*"])];
  const reasons = [];
  for (let count = 0; count < 100; count++)
    unfinished(proxy, greedy, "POST /v1/customers", MIB, "x".repeat(100_000)).then((reason) => reasons.push(reason));
  await until("all that do not fit to be refused", () => reasons.length >= 30);
  expect((await call(other, `POST /v1/customers name=${"x".repeat(400_000)}`)).verdict).toBe("allowed");
});

test("a refused body is thrown away piece by piece, so a client that reads late still gets its answer", async () => {
  const { sign, proxy } = await startSystem();
  const { text } = await sign(["customers:read"]);
  const socket = net.connect(Number(new URL(proxy.url).port), "127.0.0.1");
  onTestFinished(() => socket.destroy());
  const request = (bytes) =>
    `POST /v1/files HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer ${text}\r\nContent-Length: ${bytes}\r\n\r\n`;
  await new Promise((sent) => socket.write(request(4 * MIB) + "x".repeat(4 * MIB), sent));
  expect(String((await once(socket, "data"))[0])).toMatch(/^HTTP\/1.1 403/);

  // At full speed, a gigabyte would be gone long before the proxy gives up.
  const closed = new Promise((resolve) => socket.on("error", () => {}).on("close", resolve));
  socket.resume().write(request(1024 * MIB));
  const piece = Buffer.alloc(MIB);
  while (socket.bytesWritten < 1024 * MIB && !socket.destroyed) await new Promise((sent) => socket.write(piece, sent));
  expect(socket.bytesWritten).toBeLessThan(100 * MIB);
  await closed;
});

test.each([
  ["pipelines thousands of requests", "GET /v1/balance HTTP/1.1\r\nHost: a\r\n\r\n".repeat(3000)],
  [
    "sends a body in chunks of one byte",
    `POST /oauth/token HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n${"1\r\na\r\n".repeat(10_000)}`,
  ],
])("the connection of a client that %s is closed", async (_name, bytes) => {
  const { proxy, audit } = await startSystem();
  const socket = net.connect(Number(new URL(proxy.url).port), "127.0.0.1");
  await new Promise((closed) =>
    socket
      .on("error", () => {})
      .on("close", closed)
      .resume()
      .write(bytes),
  );
  await until("the audit log", () => audit.length > 0, 5000);
  await proxy.stop();
  expect(audit.length).toBeLessThan(100);
});

test.each([
  ["a form", "/v1/customers", "a[]=1&".repeat(20_000)],
  ["a form of semicolons", "/v1/customers", `a=${";x".repeat(20_000)}`],
  ["JSON", "/v2/core/accounts", `{"a":[${Array(20_000).fill(1)}]}`],
])("%s is read in many small steps", (_name, path, body) => {
  const request = requestOf(`POST ${path}`);
  if (path.startsWith("/v2")) request.headers.contentType = "application/json";
  expect([...readBodyInSteps(request, Buffer.from(body))].length).toBeGreaterThanOrEqual(200);
});

test("a large answer is filtered and proved on another thread, as a small one is here", async () => {
  const { sign, proxy, stripe } = await startSystem();
  const { text } = await sign({ grants: ["*:read"], customer: "cus_mine", redact: ["pii"] });
  const listOf = (last) => ({
    object: "list",
    data: [...Array(20_000).fill({ ...objectFor("ch_mine"), receipt_email: "a@example.com" }), objectFor(last)],
  });
  let threads = 0;
  const count = () => threads++;
  process.on("worker", count);
  onTestFinished(() => process.off("worker", count));

  stripe.answerWith(200, listOf("ch_mine"));
  const shown = await send(proxy.url, text, "GET /v1/charges");
  expect(shown.text).toBe(JSON.stringify(listOf("ch_mine"), null, 2).replaceAll('"a@example.com"', "null"));
  stripe.answerWith(200, listOf("ch_other"));
  expect((await send(proxy.url, text, "GET /v1/charges")).reason).toBe("customer_not_allowed");
  await nextTurn();
  expect(threads).toBe(1);
});
