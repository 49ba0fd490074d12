import { expect, test } from "vitest";
import { DESK, held, LARGE, REFUND } from "../support/approvals.ts";
import { scratchFile } from "../support/scratch.ts";
import { startServers } from "../support/servers.ts";
import { person, startSso } from "../support/sso.ts";
import { newPlace, openStore } from "../support/stores.ts";

test("approve shows the request with the caller's text apart, waits for the result and prints it", async () => {
  const { cli, sign, proxies, stripe } = await startServers({ place: newPlace("embedded") });
  const credential = await sign(DESK, { name: "agent\u001b[2J" });
  const note = encodeURIComponent("ok\nstate  executed\u001b[0m\u202e\u200b");
  const line = `${REFUND}&metadata[note]=${note}`;
  const id = await held(proxies[0].url, credential, line);
  expect((await cli(["approvals", "list"])).stdout).toMatch(new RegExp(`${id} +pending .*Refund \\$25.00 of ch_123`));

  const { status, stdout } = await cli(["approvals", "approve", id, "--comment", "ticket 7"]);
  expect([status, stripe.writes.length]).toEqual([0, 1]);
  expect(stdout).toMatch(
    /^Refund \$25.00 of ch_123\n.*held by +"large refunds".*\nstate +executed\n.*"ticket 7".*obj_new/s,
  );
  expect(stdout).toContain('\n  | metadata[note] = "ok\\nstate  executed\\u001b[0m\\u202e\\u{200b}"\n');
  expect(stdout).toMatch(/^[\n -~]*$/);

  const again = await held(proxies[0].url, credential, line);
  expect((await cli(["approvals", "show", again])).stdout).toMatch(/^The same request, .* was carried out\.\nRefund/);
  stripe.answerWith(500, { error: {} }, {}, "POST");
  expect(await cli(["approvals", "approve", again])).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/unknown.*look for +the idem/s),
  });
  expect(await cli(["approvals", "deny", again])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/the first decision is final/),
  });
  const third = await held(proxies[0].url, credential, line);
  expect((await cli(["approvals", "deny", third])).stdout).toContain("Nothing was sent");
  expect(await cli(["approvals", "deny", third])).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/admin had already made this decision/),
  });
  const all = JSON.parse((await cli(["approvals", "list", "--state", "all", "--json"])).stdout).approvals;
  expect(all.map(({ state }) => state.slice("APPROVAL_STATE_".length))).toEqual(["DENIED", "UNKNOWN", "EXECUTED"]);
});

test("the oldest request is listed first, and one that would fail is left waiting", async () => {
  const { cli, sign, proxies, stripe } = await startServers({ place: newPlace("embedded") });
  const credential = await sign(DESK);
  const first = await held(proxies[0].url, credential);
  await held(proxies[0].url, credential, `${REFUND}0`);
  expect((await cli(["approvals", "list", "--limit", "1"])).stdout).toContain(first);
  await cli(["pause", credential.id]);
  expect(await cli(["approvals", "approve", first])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/not approved, because it would fail. Its credential is paused/),
  });
  expect((await cli(["approvals", "show", first])).stdout).toMatch(/state +pending\nblocked +Its credential is paused/);
  expect(stripe.writes).toEqual([]);
});

test("apply warns of too few approvers, and list, approve and show say who is still needed", async () => {
  const { cli, signFor, proxies, stripe } = await startServers({ place: newPlace("embedded") });
  const role = (approvers) =>
    scratchFile(
      `roles:\n  desk:\n    policy:\n      grants: [refunds:create]\n      rules:\n        - { operations: [refunds:create], action: ask, ${approvers} }\n`,
    );
  const apply = (approvers) => cli(["apply", role(approvers), "--yes"]);
  const two = 'approvers: ["group:finance"], approvals: 2';
  expect((await apply(two)).stderr).toMatch(/desk: The rule .* needs 2 approvals, and no operator can give one/);
  const as = async (name) => {
    const { stdout } = await cli(["operators", "create", name, "--access", "reviewer", "--group", "finance"]);
    return (...args) => cli([...args, "--admin-token", stdout.trim()]);
  };
  const [ana, ben] = [await as("ana"), await as("ben")];
  expect((await apply(two)).stderr).toBe("");
  expect((await apply("approvers: []")).stderr).toContain("approvers is empty");
  expect((await cli(["apply", role("approvals: 2"), "--dry-run"])).stdout).toMatch(/wider|widens/i);

  const id = await held(proxies[0].url, await signFor("desk"), REFUND, { "stripe-proxy-note": "late%0A%1B[2J" });
  const first = await ana("approvals", "approve", id, "--comment", "ticket 7");
  expect([first.status, stripe.writes.length, first.stderr]).toEqual([
    0,
    0,
    expect.stringMatching(/Nothing has been sent/),
  ]);
  expect(first.stdout).toContain('The caller\'s note:\n  | "late\\n\\u001b[2J"\n');
  expect((await cli(["approvals", "list"])).stdout).toMatch(/ch_123 +1 more approval from group:finance\n/);
  expect((await ben("approvals", "approve", id)).stdout).toMatch(
    /executed\napproved .* by ana: "ticket 7"\napproved .* by ben\n/,
  );
});

test("explain says whom all the rules that hold a request would need", async () => {
  const { cli, putRole } = await startServers({ proxies: 0 });
  await putRole("desk", { ...DESK, rules: [LARGE, { ...LARGE, name: "larger", approvals: 2 }] });
  const question = ["explain", "POST", "/v1/refunds", "--body", "charge=ch_1&amount=2000", "--role", "desk", "--json"];
  expect(JSON.parse((await cli(question)).stdout).message).toContain(
    "The rule 'large refunds' would hold this request until it is approved. It needs 2 approvals.",
  );
});

test("apply counts what a sign-in gave an operator whose token gives less", async () => {
  const { cli, putRole, operator, signIn } = await startSso({ u1: person("ana", "finance") });
  await operator("ana@example.com", "viewer");
  await putRole("desk", { ...DESK, rules: [{ ...LARGE, approvers: ["group:finance"] }] });
  const file = scratchFile((await cli(["roles", "export"])).stdout);
  const isWarned = async () => /nobody can satisfy/.test((await cli(["apply", file, "--dry-run"])).stderr);
  expect(await isWarned()).toBe(true);
  await signIn("u1");
  expect(await isWarned()).toBe(false);
});

test("decode says so if only the store's record names the signer", async () => {
  const { cli, sign, place } = await startServers({ proxies: 0 });
  const [{ id }, { records }] = [await sign(DESK), await openStore(place)];
  expect((await cli(["decode", id])).stdout).toMatch(/signed by +admin\n/);
  await records.put({ ...(await records.get(id)), signedBy: "ana", idNamesSigner: undefined });
  expect((await cli(["decode", id])).stdout).toMatch(/signed by +ana \(not verified\)\n/);
});

test("rules are read from files, planned, exported and explained", async () => {
  const { cli, signFor } = await startServers({ place: newPlace("embedded") });
  const file = (limit, more = "") =>
    scratchFile(`roles:
  desk:
    policy:
      grants: [refunds:create, subscriptions:create]
      rules:
        - { name: large, operations: [refunds:create], amount_over: { ${limit} }, action: ask }
        - { operations: subscriptions:create, parameter: application_fee_percent, min: 2.5, action: refuse }${more}`);
  expect(await cli(["apply", file("usd: 10000"), "--yes"])).toMatchObject({
    stdout: expect.stringContaining("rule: large: ask before refunds:create over $100.00"),
    stderr: expect.stringMatching(/warning: desk: The rule 'large' does not stop many small requests/),
  });
  const exported = scratchFile((await cli(["roles", "export"])).stdout);
  expect((await cli(["apply", exported, "--dry-run"])).stdout).toContain("No changes");
  const plan = async (limit) => (await cli(["apply", file(limit), "--dry-run"])).stdout.match(/\[\w+\]/g);
  expect([await plan("usd: 5000"), await plan("usd: 10000, eur: 1")]).toEqual([["[narrows]"], ["[widens]"]]);
  for (const [path, message] of [
    [file("usd: 100.00"), /line 6.*'100.00' is not a plain whole number. Amounts are in minor units/],
    [file(""), /line 6.*amount_over is empty/],
    [
      file("usd: 1", "\n        - { operations: refunds:create, parameter: reson, action: ask }"),
      /line 8.*Did you mean 'reason'/,
    ],
  ])
    expect(await cli(["apply", path, "--dry-run"])).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(message),
    });

  const question = ["explain", "POST", "/v1/refunds", "--body", "charge=ch_1&amount=10001"];
  expect((await cli([...question, "--credential", (await signFor("desk")).text])).stdout).toMatch(
    /verdict +held: approval_required\nrule +large\n/,
  );
});
