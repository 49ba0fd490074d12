import { expect, test } from "vitest";
import { runCommand } from "../support/cli.ts";
import { send } from "../support/http.ts";
import { scratchFile } from "../support/scratch.ts";
import { ADMIN_TOKEN, startSystem } from "../support/system.ts";

const REFUND = "POST /v1/refunds charge=ch_1&amount=2500";
const onRefunds = (rule) => ({ rules: [{ operations: ["refunds:create"], ...rule }] });
const rows = ({ unrecognizedCalls }) =>
  unrecognizedCalls.map(({ method, path, grant, count, acceptedCount }) =>
    [method, path, grant, `${acceptedCount}/${count}`].join(" "),
  );

test("an operation that only met a limit is suggested, and one that can never be used is not", async () => {
  const { sign, verdict, credentials, proxy } = await startSystem();
  const cases = [
    [onRefunds({ action: "ask" }), "approval_required", true],
    [onRefunds({ action: "refuse", amountOver: { usd: 1000 } }), "rule_refused", true],
    [{ budgets: [{ kind: "refunds", currency: "usd", maxTotal: 1000 }] }, "budget_exceeded", true],
    [{ rateLimit: { requests: 1, per: "3600s" } }, "rate_limited", true],
    [onRefunds({ action: "refuse" }), "rule_refused", false],
    [{ grants: ["balance:read"] }, "needs refunds:write", false],
  ];
  const signed = await Promise.all(cases.map(([policy]) => sign({ grants: ["*:*"], ...policy })));
  for (const [at, [, reason]] of cases.entries())
    expect([await verdict(signed[at], "GET /v1/balance"), await verdict(signed[at], REFUND)]).toEqual([
      "allowed",
      reason,
    ]);
  await proxy.stop();
  for (const [at, [, reason, isSuggested]] of cases.entries())
    expect((await credentials.getUsage({ id: signed[at].id })).suggestedGrants, reason).toEqual(
      isSuggested ? ["balance:retrieve", "refunds:create"] : ["balance:retrieve"],
    );
});

test("unknown routes and rejected expansions are listed apart, without ids or secrets, for a parent and a role too", async () => {
  const { putRole, signFor, as, call, stripe, credentials, proxy, control } = await startSystem();
  await putRole("app", { grants: ["*:*"], canDelegate: true });
  const parent = await signFor("app");
  const child = await as(parent).sign({});
  await call(child, "POST /v1/brand_new");
  stripe.answerWith(400, { error: { type: "invalid_request_error" } });
  for (const line of [
    "GET /v1/custmers/cus_A1?email=ana@example.com",
    "GET /v1/custmers/ana@example.com",
    "GET /v1/custmers/sk_test_abcdefghijklmnop",
    "GET /v1/charges/ch_1?expand[]=customer&expand[]=custmer",
  ])
    await call(child, line);
  await proxy.stop();

  for (const owner of [{ id: child.id }, { id: parent.id }, { role: "app" }]) {
    const usage = await credentials.getUsage(owner);
    expect([usage.suggestedGrants, rows(usage)]).toEqual([
      ["charges:retrieve", "customers:retrieve"],
      [
        "GET /v1/charges/{id}?expand=custmer *:read 0/1",
        "GET /v1/custmers/{id} *:read 0/3",
        "POST /v1/brand_new *:write 1/1",
      ],
    ]);
  }
  const { details } = await credentials.getUsage({ role: "app" });
  expect(details.filter(({ value }) => value.includes("*"))).toMatchObject([{ kind: "grant", value: "*:write" }]);

  const cli = (...args) => runCommand([...args, "--control-url", control.url, "--admin-token", ADMIN_TOKEN]);
  expect((await cli("usage", child.id)).stdout).toMatch(/unknown route.*GET \/v1\/custmers\/{id} +3 +0 +\*:read/s);
  const { stderr } = await cli("narrow", child.id, "--to-used");
  expect(stderr).toMatch(
    /keeping \*:write for POST \/v1\/brand_new.*it keeps: +\*:write, charges:retrieve, customers:retrieve\n/s,
  );
});

test("an unknown expansion that Stripe accepts keeps its wildcard", async () => {
  const { sign, call, credentials, proxy } = await startSystem();
  const credential = await sign(["*:read"]);
  await call(credential, "GET /v1/charges/ch_1?expand[]=brand_new");
  await proxy.stop();
  const usage = await credentials.getUsage({ id: credential.id });
  expect([usage.suggestedGrants, rows(usage)]).toEqual([
    ["*:read"],
    ["GET /v1/charges/{id}?expand=brand_new *:read 1/1"],
  ]);
});

test.each(["redis", "embedded"])("the listed paths are bounded, however many proxies report (%s)", async (store) => {
  const { sign, credentials, proxy, startProxy } = await startSystem({ store });
  const { id, text } = await sign(["*:read"]);
  for (const [name, each] of Object.entries({ a: proxy, b: await startProxy() })) {
    for (let n = 0; n < 30; n++) await send(each.url, text, `GET /v1/${name}${n}`);
    await send(each.url, text, "GET /v1/a0");
    await each.stop();
  }
  const listed = rows(await credentials.getUsage({ id }));
  expect([listed.length, listed.at(-1)]).toEqual([21, "  *:read 41/41"]);
});

test("a plan says that removing a grant would have refused a request that is still held", async () => {
  const { putRole, signFor, call, proxy, control } = await startSystem();
  await putRole("desk", { grants: ["refunds:create"], ...onRefunds({ action: "ask" }) });
  await call(await signFor("desk"), REFUND);
  await proxy.stop();
  const file = scratchFile("roles: { desk: { policy: { grants: [balance:read] } } }");
  const { stdout } = await runCommand([
    "apply",
    file,
    "--dry-run",
    "--control-url",
    control.url,
    "--admin-token",
    ADMIN_TOKEN,
  ]);
  expect(stdout).toContain("would have refused refunds:create: 1 call");
});
