import { readFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { ASSUMPTIONS } from "../../services/cli/commands/doctor/exercise/assumptions.ts";
import { CLAIMS } from "../../services/cli/commands/doctor/exercise/claims.ts";
import { ApprovalState, CredentialState } from "../../services/client/client.ts";
import { startCommand } from "../support/cli.ts";
import { checksIn, doctor, doctorArgs, namesWith, statesOfOwn } from "../support/doctor.ts";
import { send } from "../support/http.ts";
import { spawnMock } from "../support/mock.ts";
import { reply } from "../support/stripe.ts";
import { STRIPE_KEY, startSystem } from "../support/system.ts";

const named = (kind, names) => names.map((name) => `${kind}:${name}:default`);
const ASKED = Object.keys(ASSUMPTIONS).filter((name) => "ask" in ASSUMPTIONS[name]);
const EVERY_TRIAL = [...named("exercise", Object.keys(CLAIMS)), ...named("assumption", ASKED)];

let mockUrl: string;
beforeAll(async () => {
  const mock = await spawnMock();
  mockUrl = mock.url;
  return mock.stop;
});

/** A system in front of the mock. `differences` has, by the name of a trial, a function that answers in the mock's place. */
async function startWithMock(differences = {}) {
  const system = await startSystem();
  system.stripe.answer = async (call, response) => {
    async function mock(changed = {}) {
      const { method, path, body, headers } = { ...call, ...changed };
      const { host, authorization, "content-length": _, ...passed } = headers;
      const answer = await send(mockUrl, STRIPE_KEY, `${method} ${path}`, passed, body);
      return { status: answer.status, body: JSON.parse(answer.text), replayed: answer.headers["idempotent-replayed"] };
    }
    const differ = differences[/:(\w+)\)/.exec(call.headers["user-agent"])?.[1]];
    const { status, body, replayed } = (await differ?.(call, mock)) || (await mock());
    reply(response, status, body, replayed ? { "idempotent-replayed": replayed } : {});
  };
  return system;
}

async function expectNothingLeft(system) {
  expect(await statesOfOwn(system)).toEqual([CredentialState.REVOKED]);
  expect((await system.approvals.listApprovals({ state: ApprovalState.PENDING })).approvals).toEqual([]);
  expect((await system.roles.listRoles({})).roles).toEqual([]);
  const listed = async (what) => JSON.parse((await send(mockUrl, STRIPE_KEY, `GET /v1/${what}`)).text).data;
  expect((await listed("customers")).map(({ id }) => id).sort()).toEqual(["cus_Acme", "cus_Birch", "cus_Cedar"]);
  expect((await listed("payment_intents")).filter(({ status }) => status.startsWith("requires_"))).toEqual([]);
}

test("every claim and assumption holds at the mock, and what can be removed is", async () => {
  const system = await startWithMock();
  const checks = await doctor(system, "--exercise");
  expect(EVERY_TRIAL.filter((name) => !checks[name].startsWith("ok")).map((name) => checks[name])).toEqual([]);
  expect(checks["assumption:clash"]).toMatch(/^skipped: .*a way round the proxy/);
  expect(namesWith("skipped", checks).filter((name) => name.startsWith("assumption"))).toHaveLength(
    Object.keys(ASSUMPTIONS).length - ASKED.length,
  );
  await expectNothingLeft(system);
});

test("each answer that differs is reported, without a secret", async () => {
  const rewriting = (from, to) => (call, mock) => mock({ body: call.body.replace(from, to) });
  const answering = (path, change) => async (call, mock) => {
    const answer = await mock();
    return path.test(`${call.method} ${call.path}`) ? { ...answer, ...change(answer.body, call) } : answer;
  };
  const keyless = ({ headers: { "idempotency-key": _, ...headers } }, mock) => mock({ headers });
  const refundingLess = rewriting(/^charge=\w+$/, "$&&amount=100");
  const twice = async (call, mock) => call.path === "/v1/refunds" && (await keyless(call, mock)) && false;
  const message = `${STRIPE_KEY} pi_1_secret_abcdefghijklmnop`;
  let newest: string;

  const system = await startWithMock({
    checkout: rewriting(/&customer=\w+/, ""),
    other_customer: answering(/POST \/v1\/customers|GET \/v1\/payment_intents/, (body) => {
      if (body.object === "customer") newest = body.id;
      return { body: { ...body, customer: newest } };
    }),
    budget: twice,
    approval: twice,
    retry: keyless,
    redaction: answering(/GET/, (body) => ({ body: { ...body, invoice_prefix: body.email } })),
    query_and_body: (call, mock) => mock({ path: call.path.split("?")[0] }),
    body_on_get: (call, mock) => call.method === "GET" && mock({ body: "" }),
    encoding: rewriting("%25", "%"),
    semicolon: rewriting(";", "&"),
    name_case: rewriting("Description", "description"),
    false_case: rewriting("False", "true"),
    version_name: () => ({ status: 200, body: { object: "balance" } }),
    remainder: refundingLess,
    partial_capture: refundingLess,
    older_capture: refundingLess,
    zero_amount: rewriting("&amount=0", ""),
    refusal: rewriting("amount=2001", "amount=2000"),
    decline: answering(/payment_intents$/, (body) => ({ status: 400, body: { error: { ...body.error, message } } })),
    key_reuse: keyless,
    lasting_customer: answering(/POST \/v1\/charges/, () => ({ status: 200, body: { customer: "cus_other" } })),
    detach: answering(/detach/, () => ({ status: 200, body: {} })),
    missing_object: () => ({ status: 200, body: {} }),
  });
  const checks = await doctor(system, "--exercise");
  const harmless = named("assumption", ["version_name", "zero_amount"]);
  for (const name of EVERY_TRIAL.filter((each) => !each.includes("revocation")))
    expect
      .soft(checks[name], name)
      .toMatch(
        harmless.includes(name) ? /^warning: Stripe differs/ : /^problem: (This did not hold|Stripe differs).*report/,
      );
  expect(checks["assumption:semicolon:default"]).toContain('was "a", and should be "a;b"');
  expect(checks["assumption:decline:default"]).toContain("should get 402. Stripe answered 400 to req_1:");
  expect(JSON.stringify(checks)).not.toMatch(/realkey|abcdefghijklmnop|_proxy1|an-admin-token/);
  await expectNothingLeft(system);
});

test("a data plane that follows another store fails the revocation and the approval", async () => {
  const [system, other] = [await startSystem(), await startWithMock()];
  const checks = await doctor({ ...system, proxy: other.proxy }, "--exercise");
  expect(checks["exercise:revocation:default"]).toMatch(/^problem: .*should get credential_revoked/);
  expect(checks["exercise:approval:default"]).toMatch(/^problem: It is not known/);
});

test("it refuses a live key, and skips what a restricted key may not do", async () => {
  const system = await startSystem();
  const { stripe } = system;
  await system.tenants.putTenant({ id: "shop", stripeKey: "sk_live_shop" });
  expect((await doctor(system, "--exercise", "--tenant", "shop"))["exercise:shop"]).toMatch(
    /^problem: .*refuses a live key/,
  );
  expect(stripe.writes).toEqual([]);

  stripe.answerWith(403, { error: { code: "more_permissions_required" } });
  const checks = await doctor(system, "--exercise");
  expect(checks["exercise:shop"]).toMatch(/^skipped: .*refuses a live key/);
  expect(namesWith("skipped", checks)).toEqual(expect.arrayContaining(EVERY_TRIAL));
  expect([...new Set(stripe.writes.map(({ headers }) => headers.authorization))]).toEqual([`Bearer ${STRIPE_KEY}`]);
});

test("Ctrl-C while a refund is held leaves nothing behind, and what cannot be removed is named", async () => {
  let command: ReturnType<typeof startCommand>;
  const system = await startWithMock({
    approval: ({ method }) => void (method === "GET" && command.signal("SIGINT")),
    checkout: async ({ method }, mock) => method === "DELETE" && { ...(await mock()), status: 500 },
  });
  command = startCommand(doctorArgs(system, ["--exercise", "--json"]));
  expect(await command.exited).toBe(1);
  expect(checksIn(command.stdout)).toMatchObject({
    "exercise:approval:default": "skipped: Interrupted.",
    "clean_up:default": expect.stringMatching(/^warning: These test objects remain: cus_\w+\. Delete/),
  });
  await until("the hold to be cancelled", async () => {
    const { approvals } = await system.approvals.listApprovals({});
    return approvals[0].state === ApprovalState.CANCELLED;
  });
  await expectNothingLeft(system);
});

test("the manual lists every claim and assumption", () => {
  const page = readFileSync("docs/reference/operations.md", "utf8");
  const rows = [
    ...Object.entries(CLAIMS).map(([name, { claim }]) => `| \`${name}\` | ${claim} |`),
    ...Object.entries(ASSUMPTIONS).map(([name, { assumes }]) => `| \`${name}\` | ${assumes} |`),
  ];
  expect(rows.filter((row) => !page.includes(row))).toEqual([]);
});
