import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { GRANTS, grantsToMask } from "../../services/core/catalog/grants.ts";
import { OPERATIONS } from "../../services/core/catalog/operations.ts";
import { searchOperations } from "../../services/core/search/search.ts";
import { describeOperation } from "../../services/data-plane/mcp/catalog-tools.ts";
import { approvalOf, approved, DESK } from "../support/approvals.ts";
import { agentOver } from "../support/mcp.ts";
import { reply } from "../support/stripe.ts";
import { startSystem } from "../support/system.ts";

async function startAgent(policy = ["*:*"], more = {}) {
  const system = await startSystem();
  const credential = await system.sign(policy, more);
  return { ...system, credential, ...(await agentOver(system.proxy.url, credential)) };
}

test("the list is small, marks what changes things, and has no write for a credential that cannot", async () => {
  const { client, sign, proxy, credentials, credential } = await startAgent();
  const { tools } = await client.listTools();
  expect(
    tools.map(({ name, annotations }) => `${name} ${annotations.readOnlyHint} ${annotations.destructiveHint}`),
  ).toEqual([
    "stripe_api_search true undefined",
    "stripe_api_details true undefined",
    "stripe_api_read true undefined",
    "stripe_api_write false true",
    "stripe_proxy_limits true undefined",
    "stripe_proxy_approval true undefined",
  ]);
  // A token has at least three characters of such text, so this is under 2,000.
  expect(JSON.stringify(tools).length).toBeLessThan(5000);
  await credentials.narrowCredential({ id: credential.id, grants: ["*:read"] });
  for (const each of [
    credential,
    await sign({ grants: ["*:*"], rules: [{ operations: ["*:write"], action: "refuse" }] }),
  ])
    expect((await (await agentOver(proxy.url, each)).client.listTools()).tools.map(({ name }) => name)).toEqual(
      tools.map(({ name }) => name).toSpliced(3, 1),
    );
});

const { tuning, heldOut } = JSON.parse(readFileSync("test/mcp/model-labelled-queries.json", "utf8"));

test.each([
  ["tuning", tuning],
  ["held-out", heldOut],
])("search has the right operation among the first three for nine in ten of the %s queries", (_, queries) => {
  const missed = Object.entries(queries).filter(
    ([query, right]) => !searchOperations(query, () => true, 3).some(({ name }) => right.includes(name)),
  );
  expect(missed.length, missed.join("\n")).toBeLessThanOrEqual(Object.keys(queries).length / 10);
});

test("search gives only what the credential may use, in v1 and v2, and forgives a slip", async () => {
  const { use } = await startAgent(["refunds:create", "invoices:read", "subscriptions:*", "v2.core.accounts:create"]);
  const found = async (query) => (await use("stripe_api_search", { query })).json.operations;
  expect((await found("give money back"))[0]).toEqual({
    operation: "refunds:create",
    method: "POST",
    path: "/v1/refunds",
  });
  expect((await found("cancel a plan"))[0]).toMatchObject({
    method: "DELETE",
    path: "/v1/subscriptions/{subscription}",
  });
  for (const [query, operation] of [
    ["unpaid invoices", "invoices:list"],
    ["pause a subscripton", "subscriptions:pause"],
    ["create a connected account", "v2.core.accounts:create"],
  ])
    expect((await found(query))[0].operation).toBe(operation);
  for (const query of ["payouts", "", "zzz ".repeat(250)]) expect(await found(query)).toEqual([]);
});

test("details give names, types, enums and what is required, and a part on request", async () => {
  const { use } = await startAgent({ ...DESK, grants: ["*:*"] });
  const of = async (operation, parameter) => (await use("stripe_api_details", { operation, parameter })).json;
  expect(await of("refunds:create")).toMatchObject({
    method: "POST",
    path: "/v1/refunds",
    parameters: {
      amount: "number",
      expand: ["string"],
      metadata: { "<any key>": "number|string" },
      reason: expect.stringContaining("'duplicate'|'fraudulent'"),
    },
    rules: [expect.stringContaining("large refunds")],
  });
  expect((await of("POST /v1/transfers")).parameters).toMatchObject({ "currency (required)": "string" });
  expect((await of("checkout.sessions:create", "line_items[0][price_data]")).parameters).toMatchObject({
    "currency (required)": "string",
    unit_amount_decimal: "decimal string",
  });
  expect((await of("refund:create")).error.message).toContain("Did you mean 'refunds:create'?");
  expect((await of("refunds:create", "amont")).error.message).toContain("Did you mean 'amount'?");
  expect((await of("account_links:create")).error).toMatchObject({
    code: "grant_missing",
    missing_grants: ["account_links:write"],
  });
});

test("every operation of the catalog has details that fit", () => {
  const rights = { credential: { terms: { policy: { rules: [] } } }, mask: grantsToMask(GRANTS) };
  for (const { name, route } of OPERATIONS) {
    expect(describeOperation(rights, name).operation).toBe(name);
    const described = JSON.stringify(describeOperation(rights, route));
    expect([described.length < 25_000, described.includes('{}"')], route).toEqual([true, false]);
  }
});

const KEY_REUSED = { error: { type: "idempotency_error" } };

/** For each write that Stripe got, the position of the first with the same key. */
function keyNumbers(stripe) {
  const keys = stripe.writes.map(({ headers }) => headers["idempotency-key"]);
  return keys.map((key) => keys.indexOf(key));
}

test("a retry reaches Stripe under the same key, however it is reworded and whichever child of its root sends it", async () => {
  const { write: writeAsStranger, stripe, sign, as, proxy } = await startAgent();
  const root = as(await sign({ grants: ["*:write"], canDelegate: true }));
  const { write } = await agentOver(proxy.url, await root.sign({}));
  const renewed = await agentOver(proxy.url, await root.sign({ stampMetadata: { run: "2" } }));
  const refund = { charge: "ch_1", amount: 2500 };
  stripe.answerWith(200, { id: "re_1", object: "refund", amount: 2500, currency: "usd" }, {}, "POST");
  expect((await write("/v1/refunds", refund)).json).toMatchObject({ id: "re_1", amount_in_words: "$25.00" });
  await renewed.write("/v1/refunds", refund);
  await write("/v1/refunds", { ...refund, metadata: { why: "broken" } });
  await write("/v1/charges/ch_1/refunds", { amount: 2500 });
  await write("/v1/refunds", refund, { idempotency_key: "é\n".repeat(500) });
  await writeAsStranger("/v1/refunds", refund);
  expect(keyNumbers(stripe)).toEqual([0, 0, 0, 0, 4, 5]);

  stripe.answerWith(400, KEY_REUSED);
  expect((await write("/v1/refunds", refund)).json.advice).toContain("Use a new key only for a new task");
  stripe.answerWith(200, { id: "in_1", total: 10_000, amount_paid: 3000, currency: "usd" });
  expect((await write("/v1/invoices/in_1/pay")).json.amount_in_words).toBe("$30.00");
  stripe.answerWith(200, '{"id":"re_1"', { "content-type": "application/json" });
  expect((await write("/v1/refunds", refund)).json.advice).toContain("the same idempotency_key");
  stripe.answerWith(500, { error: { message: "oops" } });
  expect(await write("/v1/refunds", refund)).toMatchObject({
    isError: true,
    json: { status: 500, error: { message: "oops" }, advice: expect.stringContaining("the same idempotency_key") },
  });
});

test("each role and each customer has keys of its own, which a change of the role keeps", async () => {
  const { stripe, putRole, signFor, proxy } = await startAgent();
  const refundAs = async (role, own) =>
    (await agentOver(proxy.url, await signFor(role, own))).write("/v1/refunds", { charge: "ch_1" });
  for (const role of ["a", "b"]) await putRole(role, ["refunds:create"]);
  await refundAs("a");
  await refundAs("b");
  await refundAs("a", { customer: "cus_mine" });
  await putRole("a", { grants: ["refunds:create"], customer: "cus_mine", stampMetadata: { by: "agent" } });
  await refundAs("a");
  expect(keyNumbers(stripe)).toEqual([0, 1, 2, 0]);
});

test("a changed retry must fit the budget by itself, and costs nothing once Stripe has refused it", async () => {
  const budgets = [{ kind: "refunds", currency: "usd", maxTotal: 5000 }];
  const { write, use, stripe } = await startAgent({ grants: ["refunds:create"], budgets });
  const refund = (amount) => write("/v1/refunds", { charge: "ch_1", amount });
  const verdicts = [await refund(3000), await refund(3000), await refund(2999)].map(({ verdict }) => verdict);
  expect(verdicts).toEqual(["allowed", "allowed", "budget_exceeded"]);
  stripe.answerWith(400, KEY_REUSED, {}, "POST");
  expect((await refund(1000)).json.status).toBe(400);
  expect((await use("stripe_proxy_limits")).json.budgets[0].left_in_minor_units).toBe(2000);
});

test("a changed retry of a held write is not held again, unless the first came to nothing", async () => {
  const system = await startAgent(DESK);
  const refund = async (amount, key) =>
    (await system.write("/v1/refunds", { charge: "ch_1", amount }, { idempotency_key: key })).json.error;
  const { approval_request_id: id } = await refund(2500, "a");
  expect((await refund(2500, "alias")).approval_request_id).toBe(id);
  const reused = { code: "request_malformed", approval_request_id: id, advice: expect.stringContaining("Do not send") };
  expect([await refund(2600, "a"), await refund(2600, "alias")]).toMatchObject([reused, reused]);
  await approved(system, id);
  expect([await refund(2600, "a"), system.stripe.writes.length]).toMatchObject([reused, 1]);

  await system.approvals.denyRequest({ id: (await refund(2700, "b")).approval_request_id });
  expect((await refund(2600, "b")).code).toBe("approval_required");
});

test("bad input is refused with its cause, and `path` is only ever a path at Stripe", async () => {
  const { read, write, use, stripe, credentials, credential, audit } = await startAgent();
  const refund = (more) => write("/v1/refunds", { charge: "ch_1" }, more);
  for (const [result, cause] of [
    [await refund({ idempotency_key: undefined }), "idempotency_key"],
    [await refund({ idempotency_key: "" }), "idempotency_key"],
    [await refund({ method: "GET" }), "method"],
    [await refund({ parameters: "charge=ch_1" }), "must be a JSON object"],
    [await refund({ params: { amount: 1 } }), "takes no 'params'"],
    [await refund({ parameters: { amount: 2 ** 53 } }), "Give it as a string"],
    [await refund({ parameters: { a: "\ud800" } }), "not valid Unicode"],
    [await refund({ parameters: JSON.parse(`${'{"a":'.repeat(500)}1${"}".repeat(500)}`) }), "at most 32 deep"],
    [await refund({ account: "acct_1\r\nAuthorization: x" }), "one account id"],
    [await use("stripe_api_read", { path: "/v1/refunds", method: "POST" }), "takes no 'method'"],
    [await read("/v1/customers/{customer}"), "placeholder"],
    [await refund({ path: "/v1/refunds?amount=1" }), "cannot have a query"],
    [await read("/v1/balance", { ["k".repeat(40_000)]: Array(10_000).fill(0) }), "1 MiB"],
    [await write("/v1/files", { file: { name: { toString: 1 }, data: "AA==" } }), "plain file name"],
    [await write("/v1/files", { file: { data: "hello" } }), "base64"],
    [await read("/v1/balance", {}, { fields: Array(101).fill(0) }), "`fields` can have at most 100 items"],
    [await read("/v1/balance", {}, { fields: ["a.".repeat(501)] }), "at most 1,000 characters"],
    [await read(`/v1/${"a".repeat(16_384)}`), "`path` can have at most 16,384 characters"],
    [await use("stripe_api_search", { query: "refund ".repeat(200) }), "`query` can have at most 1,000"],
  ])
    expect([result.isError, result.json.error.message]).toEqual([true, expect.stringContaining(cause)]);
  const paths = [
    `${stripe.url}/v1/charges`,
    "//127.0.0.1/v1/charges",
    "@127.0.0.1/v1",
    "/v1/../mcp",
    "/v1/charges HTTP/1.1\r\nX: y",
    "/proxy/approvals/apr_1",
    "/mcp",
    "/readyz",
  ];
  for (const path of paths) expect((await read(path)).verdict, path).toMatch(/^(request_malformed|route_unknown)$/);
  expect(stripe.begun).toBe(0);
  await credentials.revokeCredential({ id: credential.id });
  expect((await read("/v1/customers/{customer}")).verdict).toBe("credential_revoked");
  await until("its line", () => audit.some(({ via, reason }) => via === "mcp" && reason === "credential_revoked"));
});

const item = (n) => ({
  id: `in_${n}`,
  amount: n,
  customer: { id: "cus_1", email: "a@example.com" },
  note: "x".repeat(900),
});

test("an answer is compact, `fields` picks paths, and a long list is cut at a whole item and can be read on", async () => {
  const { read, stripe } = await startAgent();
  const all = Array.from({ length: 100 }, (_, n) => item(n));
  stripe.answer = ({ path }, response) => {
    const query = new URL(path, stripe.url).searchParams;
    const at = (name) => all.findIndex(({ id }) => id === query.get(name));
    const data = query.has("ending_before") ? all.slice(0, at("ending_before")) : all.slice(at("starting_after") + 1);
    reply(response, 200, { object: "list", data, has_more: false, url: "/v1/invoices" });
  };
  const picked = await read("/v1/invoices", {}, { fields: ["amount", "data[].customer.email", "totl"] });
  expect(picked.text).toMatch(
    /^{"object":"list","data":\[{"amount":0,"customer":{"email":"a@example.com"}},.*\],"has_more":false,"fields_not_found":\["totl"\]}$/,
  );

  async function readAll(first, fields) {
    const pages = [];
    for (let next = first; next; next = pages.at(-1).next_parameters) {
      const { json, text } = await read("/v1/invoices", next, { fields });
      expect([text.length <= 25_000, json.has_more]).toEqual([true, "next_parameters" in json]);
      pages.push(json);
    }
    return pages.map(({ data }) => data);
  }
  expect((await readAll({})).flat()).toEqual(all);
  expect((await readAll({}, ["note", "amount"])).flat().map(({ amount }) => amount)).toEqual(
    all.map(({ amount }) => amount),
  );
  expect((await readAll({ ending_before: "in_99" })).reverse().flat()).toEqual(all.slice(0, 99));
  await read("/v1/invoices?limit=50&starting_after=in_1", { starting_after: "in_9", ending_before: null });
  expect(stripe.seen.at(-1).path).toBe("/v1/invoices?limit=50&starting_after=in_9&ending_before=");

  const event = { object: "event", type: "a", data: { object: { id: "ch_1", amount: 5 } } };
  stripe.answerWith(200, { object: "list", data: [event] });
  expect((await read("/v1/events", {}, { fields: ["object", "data.type", "data.object.id"] })).json.data).toEqual([
    { ...event, data: { object: { id: "ch_1" } } },
  ]);
});

test("a list that Stripe pages by a token is asked for again at a size that fits, and one large object loses whole fields", async () => {
  const { read, stripe } = await startAgent();
  stripe.answer = ({ path }, response) => {
    const limit = Number(new URL(path, stripe.url).searchParams.get("limit"));
    const data = Array.from({ length: limit }, (_, n) => item(n));
    reply(response, 200, { object: "search_result", data, has_more: true, next_page: `after_${limit}` });
  };
  const { json } = await read("/v1/invoices/search", { query: "total>1", limit: 100 });
  expect([json.data.length > 15, json.next_page]).toEqual([true, `after_${json.data.length}`]);

  const huge = { id: "in_1", lines: { data: [item(1), { text: "y".repeat(30_000) }] }, total: 5 };
  stripe.answerWith(200, huge);
  expect((await read("/v1/invoices/in_1")).json).toMatchObject({ id: "in_1", total: 5, omitted_fields: ["lines"] });
  expect((await read("/v1/invoices/in_1", {}, { fields: ["lines.id"] })).json).toEqual({
    lines: { data: [{ id: "in_1" }, {}] },
  });
  stripe.answerWith(200, { object: "list", data: [huge, huge] });
  expect((await read("/v1/invoices")).json).toMatchObject({
    data: [{ omitted_fields: ["lines"] }],
    next_parameters: { starting_after: "in_1" },
  });
});

test("a file can be uploaded, and read as far as it fits", async () => {
  const { read, write, stripe } = await startAgent();
  const file = { name: "proof.txt", type: "text/plain", data: btoa("signed\r\n--for") };
  expect((await write("/v1/files", { purpose: "dispute_evidence", file })).verdict).toBe("allowed");
  const [{ body, headers }] = stripe.writes;
  const form = await new Response(body, { headers }).formData();
  expect([form.get("purpose"), await form.get("file").text()]).toEqual(["dispute_evidence", "signed\r\n--for"]);
  expect((await write("/v1/files", { file: { ...file, name: '"\r\n' } })).verdict).toBe("request_malformed");

  stripe.answerWith(200, "id,amount\nch_1,500\n".repeat(9000), { "content-type": "text/csv" });
  const { text } = await read("/v1/files/file_1/contents");
  expect([text.length <= 25_000, text]).toEqual([
    true,
    expect.stringMatching(/(500|amount)\n\[Cut\. The whole file has 171000 bytes/),
  ]);
  stripe.answerWith(200, Buffer.from([0xff, 0]), { "content-type": "application/pdf" });
  expect((await read("/v1/quotes/qt_1/pdf")).content).toMatchObject([{ resource: { blob: "/wA=" } }]);
});

test("a held write gives the amount that was looked up, unless it has none or the policy hides amounts", async () => {
  const rules = [{ operations: ["*:write"], action: "ask" }];
  const { sign, proxy, write } = await startAgent({ grants: ["*:*"], rules });
  const hiding = await agentOver(proxy.url, await sign({ grants: ["*:*"], rules, redact: ["amount"] }));
  const results = [
    await write("/v1/refunds", { charge: "ch_eur" }),
    await write("/v1/customers", {}, { idempotency_key: "task-2" }),
    await hiding.write("/v1/refunds", { charge: "ch_eur" }),
  ];
  expect(results.map(({ verdict, json }) => [verdict, json.error.amount_in_words])).toEqual([
    ["approval_required", "€50.00"],
    ["approval_required", undefined],
    ["approval_required", undefined],
  ]);
  const { json } = await hiding.use("stripe_proxy_approval", { id: results[2].json.error.approval_request_id });
  expect([json.state, json.amount_in_words]).toEqual(["APPROVAL_STATE_PENDING", undefined]);
});

test("a held write says that nothing has happened and how to check, and limits say what is left", async () => {
  const budgets = [{ kind: "refunds", currency: "usd", maxTotal: 9000, window: "86400s" }];
  const system = await startAgent({ ...DESK, budgets }, { ttl: "3600s" });
  const { use, write, stripe } = system;
  const refund = () => write("/v1/refunds", { charge: "ch_1", amount: 2500 });
  const { isError, json } = await refund();
  const { approval_request_id: id, message, advice } = json.error;
  expect([isError, message, advice]).toEqual([
    true,
    expect.stringContaining("Nothing has happened yet"),
    expect.stringContaining(`stripe_proxy_approval with the id ${id}`),
  ]);
  expect([json.error.amount_in_words, (await refund()).json.error.amount_in_words]).toEqual(["$25.00", "$25.00"]);
  const standing = async () => (await use("stripe_proxy_approval", { id })).json;
  expect(await standing()).toMatchObject({
    amount_in_words: "$25.00",
    state: "APPROVAL_STATE_PENDING",
    meaning: expect.stringContaining("nothing has happened"),
  });
  await approved(system, id);
  expect(await standing()).toMatchObject({ state: "APPROVAL_STATE_EXECUTED", response: { id: "obj_new" } });
  expect([(await refund()).json.repeated, stripe.writes.length]).toEqual([
    expect.stringContaining("not made again"),
    1,
  ]);

  expect((await use("stripe_proxy_limits")).json).toMatchObject({
    expires: expect.stringMatching(/^20/),
    policy: expect.arrayContaining([
      "grants: refunds:create, charges:read",
      expect.stringMatching(/^rule: large refunds: ask/),
    ]),
    budgets: [{ budget: "refunds up to $90.00 a day", left: "$65.00", left_in_minor_units: 6500 }],
  });
  await system.credentials.pauseCredentials({ id: system.credential.id });
  for (const [name, input] of [
    ["stripe_proxy_limits"],
    ["stripe_proxy_approval", { id }],
    ["stripe_api_search", { query: "refund" }],
  ])
    expect((await use(name, input)).verdict).toBe("credential_paused");
});

test("a held call's note reaches its approvers but not Stripe, and the agent learns who is still needed", async () => {
  const rules = [{ operations: ["*:*"], action: "ask", approvers: ["group:finance"], approvals: 2 }];
  const system = await startAgent({ grants: ["*:*"], rules });
  const { read, write, use, stripe } = system;
  const noteOf = async ({ json }) => (await approvalOf(system, json.error.approval_request_id)).note;
  const note = "Zoë got 100% twice 💸";
  const refund = () => write("/v1/refunds", '{"charge": "ch_1"}', { note });
  const first = await refund();
  expect([await noteOf(first), first.json.error.message]).toEqual([
    note,
    expect.stringContaining("It needs 2 approvals from group:finance."),
  ]);
  expect(await noteOf(await write("/v1/refunds", '{"charge": "ch_2"}', { note: encodeURIComponent(note) }))).toBe(note);
  expect(await noteOf(await read("/v1/balance", "{}", { note: `a${"💸".repeat(9000)}` }))).toBe(`a${"💸".repeat(499)}`);

  const id = first.json.error.approval_request_id;
  const [ana, ben] = await Promise.all(
    ["ana", "ben"].map((name) => system.operator(name, "reviewer", { groups: ["finance"] })),
  );
  await ana.approvals.approveRequest({ id });
  expect((await refund()).json.error.message).toContain("It still needs 1 more approval from group:finance.");
  expect((await use("stripe_proxy_approval", { id })).json.still_needed).toBe("1 more approval from group:finance");
  await approved(ben, id);
  expect([stripe.writes.length, JSON.stringify(stripe.seen).includes("twice")]).toEqual([1, false]);
});
