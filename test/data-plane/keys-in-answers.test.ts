import { brotliCompressSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { STRIPE_KEY, startSystem } from "../support/system.ts";

const TOKENS = { access_token: "sk_live_connected", refresh_token: "rt_connected", stripe_user_id: "acct_1" };
const ACCOUNT = { id: "acct_1", object: "account", keys: { secret: "sk_live_connected" }, metadata: { keys: "kept" } };

test("OAuth takes the credential in the header or the body, and gives back no token", async () => {
  const { sign, call, stripe } = await startSystem();
  const { text } = await sign(["oauth:write"]);
  stripe.answerWith(200, TOKENS);
  const answers = [
    await call(text, "POST /oauth/token code=ac_1"),
    await call(undefined, `POST /oauth/token client_secret=${text}&code=ac_1`),
    await call(text, `POST /oauth/token?client%5Fsecret=${text} code=ac_1`),
  ];
  for (const answer of answers)
    expect(answer.json()).toEqual({ access_token: null, refresh_token: null, stripe_user_id: "acct_1" });
  expect(stripe.seen[1].body).toBe(`client_secret=${STRIPE_KEY}&code=ac_1`);
  expect(JSON.stringify(stripe.seen)).not.toContain(text);
});

test("under /oauth refusals have OAuth's shape, and Stripe's 401 passes without our key", async () => {
  const { sign, call, stripe } = await startSystem();
  const [allowed, other] = [await sign(["oauth:write"]), await sign(["*:*"])];
  expect((await call(undefined, "POST /oauth/token client_secret=nonsense")).json()).toMatchObject({
    error: "invalid_client",
  });
  expect((await call(other, "POST /oauth/token")).json()).toMatchObject({
    error: "invalid_scope",
    error_description: expect.stringContaining("oauth:write"),
  });
  expect((await call(allowed, `POST /oauth/token client_secret=${other.text}`)).reason).toBe("request_malformed");
  expect(stripe.seen).toEqual([]);

  stripe.answerWith(401, { error: "invalid_client", error_description: "No such API key: sk_test_****6789" });
  const answer = await call(allowed, "POST /oauth/token code=ac_1");
  expect([answer.status, answer.json().error_description]).toEqual([401, "No such API key: [hidden]"]);
});

test("an account's keys are dropped wherever the account stands, compressed or not", async () => {
  const { sign, call, stripe } = await startSystem();
  const credential = await sign(["*:*"]);
  const json = JSON.stringify({ data: [{ nested: ACCOUNT }] });
  const bodies = [
    [json, {}],
    [gzipSync(json), { "content-encoding": "gzip" }],
    [brotliCompressSync(json), { "content-encoding": "br" }],
  ];
  for (const [body, headers] of bodies) {
    stripe.answerWith(200, body, headers);
    for (const line of [
      "POST /v1/accounts",
      "GET /v1/transfers?expand[]=data.destination",
      "GET /v1/events",
      "GET /v1/brand_new",
    ])
      expect((await call(credential, line)).json().data[0].nested, line).toEqual({ ...ACCOUNT, keys: null });
  }
  stripe.answerWith(200, json, { "content-encoding": "zstd" });
  expect((await call(credential, "GET /v1/charges")).reason).toBe("upstream_unreachable");
});

test("our key is never quoted: not in an error, a header or a stream cut in two", async () => {
  const { sign, call, stripe } = await startSystem();
  const credential = await sign(["*:read"]);
  stripe.answerWith(
    403,
    { error: { message: "The provided key 'sk_test_re***********6789' does not have access." } },
    { "stripe-notice": STRIPE_KEY },
  );
  const refused = await call(credential, "GET /v1/charges");
  expect([refused.status, refused.json().error.message, refused.headers["stripe-notice"]]).toEqual([
    403,
    "The provided key '[hidden]' does not have access.",
    undefined,
  ]);

  stripe.answer = (_call, response) =>
    response.write(`{"a":"${STRIPE_KEY.slice(0, 12)}`, () =>
      setTimeout(() => response.end(`${STRIPE_KEY.slice(12)}"}`), 20),
    );
  for (const line of ["GET /v1/charges", "GET /v1/files/file_1/contents"])
    expect((await call(credential, line)).json()).toEqual({ a: "*".repeat(STRIPE_KEY.length) });
  stripe.answerWith(200, { a: STRIPE_KEY });
  expect((await call(credential, "GET /v1/charges")).text).not.toContain(STRIPE_KEY);
});
