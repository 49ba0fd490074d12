import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { example } from "../support/manual.ts";
import { agentAt, agentOnStdio, agentOver, NEWEST, PREVIOUS } from "../support/mcp.ts";
import { ANY_PORTS, spawn } from "../support/processes.ts";
import { scratchFile, scratchFolder } from "../support/scratch.ts";
import { shell } from "../support/shell.ts";
import { startSystem } from "../support/system.ts";

const block = (heading, language) => example("docs/mcp.md", heading, language);

test("against the demo, the manual's agent refunds a little by itself, and waits for more", async () => {
  const demo = spawn(process.execPath, ["--import", "tsx", "scripts/demo/start.ts", ...ANY_PORTS], { detached: true });
  try {
    await demo.waitFor(/Still serving/);
    const [proxyUrl, controlUrl] = demo.stdout.slice(demo.stdout.indexOf("  curl ")).match(/http:\/\/[\d.:]+/g);
    const cwd = scratchFolder();
    const run = (script) => shell(script, { proxyUrl, controlUrl, cwd, env: { STRIPE_SECRET_KEY: "sk_test_demo" } });
    writeFileSync(join(cwd, "roles.yaml"), block("## An agent with", "yaml"));
    const output = await run(`${block("## An agent with", "sh")}printenv STRIPE_PROXY_CREDENTIAL`);
    const charge = JSON.parse(await run(block("In the demo or in test mode", "sh"))).id;

    const { write, use } = await agentOver(proxyUrl, { text: output.trim().split("\n").at(-1) });
    const refund = (amount) => write("/v1/refunds", { charge, amount });
    expect((await refund(5000)).json.amount_in_words).toBe("$50.00");
    expect((await refund(45_001)).verdict).toBe("budget_exceeded");
    const { json } = await refund(8000);
    const id = json.error.approval_request_id;
    expect(json).toEqual(JSON.parse(block("## An agent with", "json").replace(/apr_\w+/g, id)));
    await run(`stripe-proxy approvals approve ${id}`);
    expect((await use("stripe_proxy_approval", { id })).json.response).toMatchObject({ charge, amount: 8000 });
  } finally {
    process.kill(-demo.process.pid, "SIGTERM");
  }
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
