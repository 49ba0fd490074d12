import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { approved } from "../support/approvals.ts";
import { example } from "../support/manual.ts";
import { agentAt, agentOnStdio, agentOver, NEWEST, PREVIOUS } from "../support/mcp.ts";
import { scratchFile, scratchFolder } from "../support/scratch.ts";
import { shell } from "../support/shell.ts";
import { ADMIN_TOKEN, startSystem } from "../support/system.ts";

const block = (heading, language) => example("docs/mcp.md", heading, language);

test("the manual's agent refunds a little by itself, waits for more, and stays within its budget", async () => {
  const system = await startSystem({ store: "embedded" });
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "roles.yaml"), block("## An agent with", "yaml"));
  const output = await shell(`${block("## An agent with", "sh")}printenv STRIPE_PROXY_CREDENTIAL`, {
    controlUrl: system.control.url,
    cwd,
    env: { STRIPE_PROXY_ADMIN_TOKEN: ADMIN_TOKEN },
  });
  const { write, use } = await agentOver(system.proxy.url, { text: output.trim().split("\n").at(-1) });
  const refund = (amount) => write("/v1/refunds", { charge: "ch_123", amount });
  expect([(await refund(5000)).verdict, (await refund(45_001)).verdict]).toEqual(["allowed", "budget_exceeded"]);
  const { json } = await refund(8000);
  const id = json.error.approval_request_id;
  expect(json).toEqual(JSON.parse(block("## An agent with", "json").replace(/apr_\w+/g, id)));
  await approved(system, id);
  expect((await use("stripe_proxy_approval", { id })).json.state).toBe("APPROVAL_STATE_EXECUTED");
});

test.each([NEWEST, PREVIOUS])("each client's settings connect the official client at %s", async (version) => {
  const { sign, proxy } = await startSystem({ store: "embedded" });
  const { text } = await sign(["balance:read"]);
  const filled = (heading, language) =>
    block(heading, language)
      .replace("http://127.0.0.1:9090", proxy.url)
      .replace("/path/to/credential", scratchFile(text))
      .replace(/\$STRIPE_PROXY_CREDENTIAL|\${(env:STRIPE_PROXY_CREDENTIAL|input:stripe)}/, text);
  const [, url, name, value] = /(http:\S+) --header "(.*): (.*)"/.exec(filled("### Claude Code", "sh"));
  const agents = await Promise.all([
    agentAt({ url, headers: { [name]: value } }, version),
    agentOnStdio(JSON.parse(filled("### Claude Desktop", "json")).mcpServers.stripe.args, {}, version),
    agentAt(JSON.parse(filled("### Cursor", "json")).mcpServers.stripe, version),
    agentAt(JSON.parse(filled("### VS Code", "json")).servers.stripe, version),
  ]);
  for (const { read } of agents) expect((await read("/v1/balance")).verdict).toBe("allowed");
});
