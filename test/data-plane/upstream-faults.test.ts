import { once } from "node:events";
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { reservePort } from "../../scripts/support/ports.ts";
import { begin } from "../support/http.ts";
import { reply } from "../support/stripe.ts";
import { startSystem } from "../support/system.ts";

const summary = ({ status, reason, headers, json }) => [
  status,
  reason,
  headers["stripe-should-retry"],
  json().error.type,
];

test("a refused connection may be retried, and gives the budget back", async () => {
  const { sign, call, credentials } = await startSystem({
    origins: { api: `http://127.0.0.1:${await reservePort()}` },
  });
  const credential = await sign({ grants: ["*:*"], budgets: [{ kind: "payouts", currency: "usd", maxTotal: 5 }] });
  expect(summary(await call(credential, "POST /v1/payouts amount=5&currency=usd"))).toEqual([
    502,
    "upstream_unreachable",
    "true",
    "api_error",
  ]);
  expect((await credentials.getCredential({ id: credential.id })).budgets[0].spent).toBe(0n);
});

const FAULTS = {
  "a reset": [(response) => response.socket.resetAndDestroy(), 502, "upstream_unreachable"],
  "half an answer": [
    (response) => response.writeHead(200, { "content-length": 100 }).write("{", () => response.destroy()),
    502,
    "upstream_unreachable",
  ],
  "an HTML error page": [
    (response) => reply(response, 503, "<html>", { "content-type": "text/html" }),
    502,
    "upstream_unreachable",
  ],
  "an HTML page": [
    (response) => reply(response, 200, "<html>", { "content-type": "text/html" }),
    502,
    "upstream_unreachable",
  ],
  silence: [() => {}, 504, "upstream_timeout"],
};

test.each(Object.keys(FAULTS))(
  "after %s, a retry is advised only where it is safe, and the proxy repeats no write",
  async (name) => {
    const [fault, status, reason] = FAULTS[name];
    const { sign, call, stripe } = await startSystem({ timeoutMs: name === "silence" ? 1000 : 30_000 });
    const credential = await sign(["*:*", "oauth:write"]);
    stripe.answer = (_call, response) => void fault(response);
    const keyed = { "idempotency-key": "k" };
    const [read, safeWrite, write, oauth] = await Promise.all(
      [
        ["GET /v1/charges"],
        ["POST /v1/charges amount=1", keyed],
        ["POST /v1/charges amount=1"],
        ["POST /oauth/token code=1", keyed],
      ].map((args) => call(credential, ...args)),
    );

    expect([read, safeWrite, write].map(summary)).toEqual(
      ["true", "true", "false"].map((retry) => [status, reason, retry, "api_error"]),
    );
    expect(oauth.headers["stripe-should-retry"]).toBe("false");
    expect(stripe.writes).toHaveLength(3);
    // The read is sent once more if it got no answer at all.
    expect(stripe.begun).toBe(name === "a reset" ? 5 : 4);
  },
);

test("a read that meets a closed connection is served all the same, unless it was revoked meanwhile", async () => {
  const { sign, call, stripe, credentials } = await startSystem();
  const credential = await sign(["*:read"]);
  stripe.answer = (_call, response) => stripe.begun === 1 && void response.destroy();
  expect((await call(credential, "GET /v1/charges")).status).toBe(200);
  expect(stripe.begun).toBe(2);

  stripe.answer = async (_call, response) => {
    await credentials.revokeCredential({ id: credential.id });
    response.destroy();
  };
  expect((await call(credential, "GET /v1/charges")).reason).toBe("credential_revoked");
  expect(stripe.begun).toBe(3);
});

test("Stripe's 401 is about our key, and its other errors pass unchanged", async () => {
  const { sign, call, stripe } = await startSystem();
  const credential = await sign(["*:*"]);
  stripe.answerWith(401, { error: { message: "Invalid API Key provided: sk_test_****6789" } });
  const rejected = await call(credential, "GET /v1/charges");
  expect(summary(rejected)).toEqual([502, "upstream_key_rejected", "false", "api_error"]);
  expect(rejected.text).not.toContain("6789");

  for (const status of [402, 409, 429, 500, 503]) {
    const text = '{ "error": {"type": "x",  "n": 1.0} }\n';
    const headers = { "stripe-should-retry": "true", "retry-after": "3" };
    stripe.answerWith(status, text, headers);
    expect(await call(credential, "POST /v1/charges")).toMatchObject({ status, text, reason: undefined, headers });
  }
});

test("a client that leaves frees its call to Stripe", async () => {
  const { sign, stripe, proxy, audit } = await startSystem();
  const arrived = new Promise((resolve) => {
    stripe.answer = (_call, response) => resolve(response);
  });
  const { outgoing, reply: never } = begin(proxy.url, (await sign(["*:read"])).text, "GET /v1/charges");
  never.catch(() => {});
  outgoing.end();
  const response = await arrived;
  outgoing.destroy();
  await once(response, "close");
  expect(await until("the audit line", () => audit.find(({ type }) => type === "request"))).toMatchObject({
    status: 499,
    verdict: "allowed",
  });
});

test("a stream that breaks is not passed off as whole", async () => {
  const { sign, call, stripe } = await startSystem();
  stripe.answer = (_call, response) =>
    void response.writeHead(200).write("half", () => setTimeout(() => response.destroy(), 50));
  await expect(call(await sign(["*:read"]), "GET /v1/files/file_1/contents")).rejects.toThrow();
});
