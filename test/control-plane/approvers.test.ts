// `approvers` and `approvals`: named people approve, and never their own request.
import { Code } from "@connectrpc/connect";
import { expect, test } from "vitest";
import { DAY_MS } from "../../services/core/time.ts";
import { START } from "../../services/store/ports/scan.ts";
import { ASKS, approvalOf, ended, held, LARGE, REFUND } from "../support/approvals.ts";
import { startTrusting } from "../support/identity.ts";
import { redisClient, STORE_KINDS } from "../support/stores.ts";
import { caller, failureOf, startSystem } from "../support/system.ts";

const TWO = { approvers: ["group:finance"], approvals: 2 };
const desk = (...rules) => ({ grants: ["refunds:create"], rules: rules.map((rule) => ({ ...LARGE, ...rule })) });
const refund = (amount) => `POST /v1/refunds charge=ch_1&amount=${amount}`;

/** Root, an admin, is in finance as the three reviewers are. */
async function withPeople(system) {
  const person = (name, access = "reviewer", groups = ["finance"]) => system.operator(name, access, { groups });
  return {
    ...system,
    person,
    root: await person("Root", "admin"),
    ana: await person("ana"),
    ben: await person("ben"),
    cy: await person("cy", "reviewer", ["finance", "legal"]),
    hold: (credential, line, headers) => held(system.proxy.url, credential, line, headers),
  };
}
const start = async (options) => withPeople(await startSystem(options));

/** The state afterwards, or why it was refused. */
const approve = (who, id, comment = "") =>
  who.approvals.approveRequest({ id, comment }).then(
    ({ approval }) => (approval.stillNeeded ? `needs ${approval.stillNeeded}` : "approved"),
    ({ code, rawMessage }) => `${Code[code]}: ${rawMessage}`,
  );
const OWN = /^PermissionDenied: '.*' signed the credential .* Someone else must approve it\.$/;

test.for(STORE_KINDS)("two people of the group approve, and the request is sent once (%s)", async (store) => {
  const system = await start({ store });
  const { root, ana, ben, cy, stripe } = system;
  const credential = await root.sign(desk(TWO));
  expect((await system.call(credential, REFUND)).text).toContain("It needs 2 approvals from group:finance.");
  const id = await system.hold(credential);

  expect(await approve(root, id)).toMatch(OWN);
  expect(await approve(system, id)).toMatch(/^PermissionDenied: .* the admin token is nobody's/);
  expect(await approve(await system.person("dan", "admin", ["Finance"]), id)).toMatch(
    /^PermissionDenied: 'dan' is not among the approvers of apr_\w+: group:finance\.$/,
  );
  for (const comment of ["ticket 7", "again"])
    expect(await approve(ana, id, comment)).toBe("needs 1 more approval from group:finance");
  expect(await approvalOf(system, id)).toMatchObject({
    state: "pending",
    approvalsNeeded: 2,
    approvers: ["group:finance"],
    decidedBy: "",
    decisions: [{ operator: "ana", approved: true, comment: "ticket 7" }],
  });
  expect((await system.call(credential, `GET /proxy/approvals/${id}`)).json()).toMatchObject({
    approvals_needed: 2,
    still_needed: "1 more approval from group:finance",
  });
  expect(stripe.writes).toEqual([]);

  expect(await approve(ben, id)).toBe("approved");
  expect(await ended(system, id)).toMatchObject({ state: "executed", decidedBy: "ben", approvalsNeeded: 2 });
  expect([await approve(ana, id), await approve(cy, id)]).toEqual(["approved", expect.stringMatching(/^FailedPre/)]);
  expect(stripe.writes.length).toBe(1);
});

test("at two control planes at once, one person counts once, and the last two approvals send one request", async () => {
  const system = await start();
  const other = await system.startControl();
  const both = ({ token }) => [system.control.url, other.url].map((url) => caller(url, token));
  const id = await system.hold(await system.sign(desk(TWO)));
  await Promise.all([...both(system.ana), ...both(system.ana)].map((ana) => approve(ana, id)));
  expect(await approvalOf(system, id)).toMatchObject({ state: "pending", decisions: [{ operator: "ana" }] });

  const last = await Promise.all([approve(both(system.ben)[0], id), approve(both(system.cy)[1], id)]);
  expect(last.toSorted()).toEqual([expect.stringMatching(/^FailedPrecondition/), "approved"]);
  expect((await ended(system, id)).decisions.length).toBe(2);
  expect(system.stripe.writes.length).toBe(1);
});

test("every rule must be satisfied, and an approval counts for each rule that names its giver", async () => {
  const system = await start();
  const { root, ana, ben, cy } = system;
  const legal = { name: "legal", approvers: ["group:legal"] };
  const credential = await root.sign(desk({ approvers: ["ANA", "cy", "root"] }, legal, { name: "anyone" }));
  const [first, second] = [await system.hold(credential, refund(2000)), await system.hold(credential, refund(3000))];
  expect((await approvalOf(system, first)).stillNeeded).toBe(
    "1 approval from ANA or cy, and 1 approval from group:legal",
  );
  expect(await approve(ben, first)).toMatch(/not among the approvers/);
  expect(await approve(ana, first)).toBe("needs 1 approval from group:legal");
  expect((await approvalOf(system, first)).approvalsNeeded).toBe(2);
  expect([await approve(cy, first), await approve(cy, second)]).toEqual(["approved", "approved"]);

  for (const [lists, needed] of [
    [[["ana"], ["ben"], ["cy"]], 3],
    [[["ana"], ["ben", "ANA"]], 1],
    [[["ana"], ["group:legal"]], 1],
  ]) {
    const id = await system.hold(await root.sign(desk(...lists.map((approvers) => ({ approvers })))));
    expect((await approvalOf(system, id)).approvalsNeeded).toBe(needed);
  }
});

test("a comma in a group's name does not make it two approvers", async () => {
  const system = await start();
  const credential = await system.sign(desk({ approvers: ["group:finance, EMEA", "x, y,group:z"] }));
  expect(credential.info.policy.rules[0].approvers).toEqual(["group:finance, EMEA", "x", "y", "group:z"]);
  const id = await system.hold(credential);
  expect(await approve(system.ana, id)).toMatch(/not among the approvers/);
  expect(await approve(await system.person("dee", "reviewer", ["group:finance, EMEA"]), id)).toBe("approved");
});

test("one denial ends it, also from someone who could not approve, or who already has", async () => {
  const system = await start();
  const { root, ana, ben } = system;
  const credential = await root.sign(desk(TWO));
  for (const [at, denier] of [root, ana, system, await system.person("dan", "reviewer", [])].entries()) {
    const id = await system.hold(credential, refund(2000 + at));
    await approve(ana, id);
    await denier.approvals.denyRequest({ id });
    expect(await approve(ben, id)).toMatch(/^FailedPrecondition: .* was denied/);
    expect((await approvalOf(system, id)).decisions.map(({ approved }) => approved)).toEqual([true, false]);
  }
  expect(system.stripe.writes).toEqual([]);
});

test("the approval of an operator who is deleted before the last one does not count, even under the same name", async () => {
  const system = await start();
  const id = await system.hold(await system.sign(desk({ approvals: 2 })));
  await approve(system.ana, id);
  await system.operators.deleteOperator({ name: "ana" });
  expect((await approvalOf(system, id)).stillNeeded).toBe("2 approvals");
  const again = await system.person("ana");
  expect(await approve(system.ben, id)).toBe("needs 1 more approval");
  expect(await approve(again, id)).toBe("approved");
  await system.operators.deleteOperator({ name: "ben" });
  const { state, decisions } = await ended(system, id);
  expect([state, ...decisions.map(({ ignored }) => ignored)]).toEqual(["executed", true, false, false]);
});

test("an approval that has stopped counting does not count again if the store brings its operator back", async () => {
  const system = await start();
  const { store, place, ana, ben } = system;
  const id = await system.hold(await system.sign(desk({ approvals: 3 })));
  await approve(ana, id);
  const { entries } = await store.feed.read(START);
  await system.operators.deleteOperator({ name: "ana" });
  expect(await approve(ben, id)).toBe("needs 2 more approvals");

  await Promise.all([system.control.stop(), system.proxy.stop()]);
  await redisClient(place.url).del(["meta", "log", "entries"].map((key) => `{${place.prefix}}:${key}`));
  await store.feed.merge(entries);
  const { url } = await system.startControl();
  expect((await caller(url).operators.listOperators({})).operators.map(({ name }) => name)).toContain("ana");
  expect(await approve(caller(url, system.cy.token), id)).toBe("needs 1 more approval");
});

test("the signer of a root cannot approve, whatever the store says of it, though the role names approvers only later", async () => {
  const system = await start();
  const { root, store } = system;
  await system.putRole("desk", { ...desk(), canDelegate: true });
  const parent = await root.signFor("desk");
  const child = await system.as(parent).sign({});
  await system.putRole("desk", { ...desk({ approvals: 1 }), canDelegate: true });
  const signer = async () => {
    const { signedBy, signedByVerified } = (await system.credentials.getCredential({ id: parent.id })).info;
    return [signedBy, signedByVerified];
  };
  expect(await signer()).toEqual(["Root", true]);

  const record = await store.records.get(parent.id);
  await store.records.put({ ...record, signedBy: "ana" });
  expect(await signer()).toEqual(["unknown", false]);
  expect(await approve(system.ana, await system.hold(child, refund(1500)))).toBe("approved");
  await store.records.put({ ...record, signedBy: "ana", idNamesSigner: undefined });
  expect(await signer()).toEqual(["ana", false]);
  expect(await approve(root, await system.hold(child, refund(2000)))).toMatch(OWN);

  const redis = redisClient(system.place.url);
  await redis.hdel((await redis.keys(`*${system.place.prefix}*:records`))[0], parent.id);
  expect(await store.records.get(parent.id)).toBeUndefined();
  const id = await system.hold(parent, refund(3000));
  expect([await approve(root, id), await approve(system.ben, id)]).toEqual([expect.stringMatching(OWN), "approved"]);
});

test("the person whose token was exchanged cannot approve, by subject or by verified email", async () => {
  const policy = { ...desk({ approvals: 1 }), canDelegate: true };
  const system = await withPeople(await startTrusting({ policy, trust: { subject: "", claims: { team: "desk" } } }));
  const { issuer, exchange, ana } = system;
  const byEmail = await system.person("Dee@example.com");
  let amount = 2000;
  async function holdAs(claims) {
    const { credential } = await exchange(issuer.token({ team: "desk", ...claims }));
    return system.hold(await system.as({ text: credential }).sign({}), refund(amount++));
  }
  const email = "dee@example.com";
  const id = await holdAs({ sub: "ana", email, email_verified: true });
  expect([await approve(ana, id), await approve(byEmail, id)]).toEqual([
    expect.stringMatching(OWN),
    expect.stringMatching(OWN),
  ]);
  expect(await approve(byEmail, await holdAs({ sub: "someone", email }))).toBe("approved");
});

test("a role that changes keeps a held request from being sent with fewer approvers than either version needs", async () => {
  const system = await start();
  await system.putRole("desk", desk(TWO));
  const credential = await system.signFor("desk");
  const strict = await system.hold(credential, refund(2000));
  await system.putRole("desk", desk({}));
  expect(await approve(system.ana, strict)).toMatch(/^needs 1 more/);

  const loose = await system.hold(credential, refund(3000));
  await system.putRole("desk", desk(TWO));
  expect([await approve(system.ana, loose), await approve(system.ben, loose)]).toEqual([
    "needs 1 more approval from group:finance",
    "approved",
  ]);
  expect((await ended(system, loose)).state).toBe("executed");

  await system.putRole("desk", desk({}));
  const overtaken = await system.hold(credential, refund(4000));
  await system.proxy.stop();
  await approve(system.ana, overtaken);
  await system.putRole("desk", desk(TWO));
  await system.startProxy();
  expect(await ended(system, overtaken)).toMatchObject({
    state: "failed",
    detail: expect.stringMatching(/need other approvers/),
  });
  expect(system.stripe.writes).toHaveLength(1);
});

test("budgets ask in tiers, and one that fills while a request waits needs its approvers too", async () => {
  const system = await start();
  const { ana, ben } = system;
  const budgets = [ASKS, { ...ASKS, maxTotal: 4000, ...TWO }];
  const credential = await system.sign({ grants: ["refunds:create"], budgets });
  const [first, second] = [await system.hold(credential, refund(2500)), await system.hold(credential, refund(2400))];
  expect(await approve(system, first)).toBe("approved");
  await ended(system, first);
  expect(await approve(system, second)).toMatch(/admin token is nobody's/);
  expect([await approve(ana, second), await approve(ben, second)]).toEqual([
    expect.stringMatching(/^needs 1/),
    "approved",
  ]);
  expect((await ended(system, second)).state).toBe("executed");
  const { budgets: statuses } = await system.credentials.getCredential({ id: credential.id });
  expect(statuses.map(({ spent }) => spent)).toEqual([4900n, 4900n]);
});

test("requests that are approved at once do not together pass a budget whose approvers nobody asked", async () => {
  const system = await start();
  const budgets = [{ ...ASKS, maxTotal: 4000, ...TWO }];
  const credential = await system.sign({ ...desk({}), budgets });
  const ids = [await system.hold(credential, refund(2500)), await system.hold(credential, refund(2400))];
  await system.proxy.stop();
  expect([await approve(system, ids[0]), await approve(system, ids[1])]).toEqual([
    "approved",
    expect.stringMatching(/admin token is nobody's/),
  ]);
  // An older control plane does not count the requests in flight.
  const { approvals } = system.store;
  const orders = approvals.orders;
  approvals.orders = async () => [];
  expect(await approve(system, ids[1])).toBe("approved");
  approvals.orders = orders;
  await system.startProxy();
  const states = await Promise.all(ids.map(async (id) => (await ended(system, id)).state));
  expect([states.toSorted(), system.stripe.writes.length]).toEqual([["executed", "failed"], 1]);
});

test("a child cannot shed its parent's approvers", async () => {
  const system = await start();
  const budgets = [ASKS, { ...ASKS, maxTotal: 4000, ...TWO }];
  const parent = system.as(await system.sign({ grants: ["refunds:create"], budgets, canDelegate: true }));
  for (const own of [budgets, [{ ...ASKS, maxTotal: 500 }]]) {
    const id = await system.hold(await parent.sign({ budgets: own }), refund(4500));
    expect((await approvalOf(system, id)).stillNeeded).toBe("2 approvals from group:finance");
  }
  const wider = await failureOf(parent.sign({ budgets: [{ ...ASKS, maxTotal: 4000, approvals: 2 }] }));
  expect(wider.rawMessage).toMatch(/approvers: .*the parent asks for more \(2 approvals from group:finance\)/);
});

test("storing a role, or signing, warns of what nobody could satisfy", async () => {
  const system = await start();
  await system.person("vi", "viewer");
  await system.operator("old", "reviewer", { ttl: { seconds: 60n } });
  system.clock.offsetMs = DAY_MS;
  const unmet = ({ warnings }) => warnings.filter((each) => each.includes("nobody can satisfy")).join();
  for (const [rule, warning] of [
    [TWO, /^$/],
    [{ approvals: 4 }, /^$/],
    [{ approvals: 5 }, /needs 5 approvals, and only .* can give one/],
    [{ approvers: ["ana"], approvals: 2 }, /only ana can give one.* Name more approvers/],
    [{ approvers: ["group:Finance"] }, /No operator is in the group 'Finance'. Did you mean 'finance'/],
    [{ approvers: ["finance"] }, /no operator 'finance'. Did you mean 'group:finance'/],
    [{ approvers: ["admin", "vi", "old"] }, /admin token never counts. 'vi' can only read. There is no operator 'old'/],
  ])
    expect(unmet(await system.putRole("desk", desk(rule)))).toMatch(warning);
  await system.putRole("desk", desk({ approvers: ["root"] }));
  expect(unmet(await system.root.credentials.signCredential({ role: "desk" }))).toMatch(/'root' signs this credential/);
});

test("approvers that mean nothing are refused, with the field", async () => {
  const { sign, operators } = await startSystem({ store: "embedded" });
  for (const [policy, message] of [
    [desk({ approvals: 0 }), "rules[0].approvals: must be from 1 to 5."],
    [desk({ approvals: 6 }), "rules[0].approvals: must be from 1 to 5."],
    [desk({ ...TWO, action: "refuse" }), "rules[0].approvers: applies only with `action: ask`"],
    [
      { ...desk(), budgets: [{ ...ASKS, over: "", approvals: 2 }] },
      "budgets[0].approvals: applies only with `over: ask`",
    ],
    [desk({ approvers: ["group:"] }), "names nobody"],
    [desk({ approvers: ["a\u001b[2J"] }), "control character"],
    [desk({ approvers: ["spop_0123456789abcdefghijABCDEFGHIJ"] }), "looks like a key or a token"],
  ])
    expect((await failureOf(sign(policy))).rawMessage).toContain(message);
  const { operator } = await operators.createOperator({ name: "ana", access: "reviewer", groups: ["group:a", "b, c"] });
  expect(operator.groups).toEqual(["a", "b", "c"]);
});

test("the caller's note reaches those who see the parameters, and never Stripe", async () => {
  const system = await start();
  const credential = await system.sign(desk({}));
  const viewer = await system.person("vi", "viewer");
  const rows = [
    ["r%C3%A9clamation%20%E2%82%AC", "réclamation €"],
    [Buffer.from("réclamation €").toString("latin1"), "réclamation €"],
    ["100% sure, 5%ad hoc + café", "100% sure, 5%ad hoc + café"],
    [encodeURIComponent("😀".repeat(501)), "😀".repeat(500)],
    ["key sk_live_abcdefgh12345678", "key [hidden]"],
  ];
  for (const [at, [header, note]] of rows.entries()) {
    // With a body of bytes, Node writes each character of a header as one byte.
    const body = Buffer.from(`charge=ch_1&amount=${2000 + at}`);
    const answer = await system.call(credential, "POST /v1/refunds", { "stripe-proxy-note": header }, body);
    const id = answer.headers["stripe-proxy-approval"];
    expect([(await approvalOf(system.ana, id)).note, (await approvalOf(viewer, id)).note]).toEqual([note, ""]);
    await approve(system.ana, id);
    await ended(system, id);
  }
  await system.call(credential, refund(1), { "stripe-proxy-note": "small" });
  expect(system.stripe.writes.map(({ headers }) => headers["stripe-proxy-note"])).toEqual(Array(6).fill(undefined));
  expect(JSON.stringify(system.audit)).not.toContain("clamation");
});
