import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { toJson } from "@bufbuild/protobuf";
import { expect, test } from "vitest";
import { PolicySchema } from "../../gen/stripeproxy/v1/policy_pb.ts";
import { until } from "../../scripts/support/child.ts";
import { findPythonWithStripe } from "../../scripts/support/debian.ts";
import { readPolicy } from "../../services/cli/input/policy.ts";
import { ApprovalState } from "../../services/client/client.ts";
import { DESK } from "../support/approvals.ts";
import { sdk } from "../support/http.ts";
import { example } from "../support/manual.ts";
import { run } from "../support/processes.ts";
import { scratchFile, scratchFolder } from "../support/scratch.ts";
import { shell } from "../support/shell.ts";
import { ADMIN_TOKEN, startSystem } from "../support/system.ts";

const block = (heading, language) => example("docs/approvals.md", heading, language);

test("the manual's first example prints what it shows", async () => {
  const { control, proxy } = await startSystem({ store: "embedded" });
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "roles.yaml"), block("## Refund up to", "yaml"));
  const output = await shell(block("## Refund up to", "sh"), {
    controlUrl: control.url,
    proxyUrl: proxy.url,
    cwd,
    env: { STRIPE_PROXY_ADMIN_TOKEN: ADMIN_TOKEN },
  });
  const steady = (text) => text.replace(/(apr|cred)_\w+|just now|\d+ seconds? ago/g, "…");
  expect(steady(output)).toContain(steady(block("## Refund up to", "text")));
});

test("the manual's rules do what it says", async () => {
  const { expectVerdicts } = await startSystem();
  await expectVerdicts(toJson(PolicySchema, await readPolicy({ policy: scratchFile(block("## Rules\n", "yaml")) })), [
    ["DELETE /v1/customers/cus_1", "approval_required"],
    ["POST /v1/checkout/sessions success_url=https://shop.example.com/thanks", "allowed"],
    ["POST /v1/checkout/sessions success_url=https://example.org/", "rule_refused"],
    ["POST /v1/checkout/sessions line_items[0][price_data][unit_amount]=1", "rule_refused"],
    ["POST /v1/payment_intents amount=500", "rule_refused"],
    ["POST /v1/payment_intents/pi_1 application_fee_amount=", "rule_refused"],
    ["POST /v1/payment_intents/pi_1 application_fee_amount=100", "allowed"],
  ]);
});

test("the manual's Node and Python programs ask once, and wait for the result", async () => {
  const { sign, proxy, approvals, audit, stripe } = await startSystem();
  const { text } = await sign(DESK);
  const refund = new Function(`${block("## Waiting", "js")}; return refund`)();
  const { path, env } = findPythonWithStripe();
  const program = `${block("## Waiting", "python")}
stripe.api_key, stripe.api_base, stripe.max_network_retries = "${text}", "${proxy.url}", 2
print(refund(charge="ch_2", amount=2500)["id"])`;
  const results = Promise.all([
    refund(sdk(proxy.url, text, { maxNetworkRetries: 2 }), { charge: "ch_1", amount: 2500 }),
    run(path, ["-c", program], { env: { ...env, HOME: scratchFolder() } }),
  ]);
  const waiting = await until("both", async () => {
    const found = (await approvals.listApprovals({ state: ApprovalState.PENDING })).approvals;
    return found.length === 2 && found;
  });
  for (const { id } of waiting) await approvals.approveRequest({ id });
  expect(await results).toMatchObject([{ id: "obj_new" }, { stdout: "obj_new\n" }]);
  expect([audit.filter(({ reason }) => reason === "approval_required").length, stripe.writes.length]).toEqual([2, 2]);
});
