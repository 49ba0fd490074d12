import { mkdtempSync, rmSync } from "node:fs";
import http from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { BINARY, Child } from "./support/child.ts";
import { listenOnLoopback } from "./support/listen.ts";

const SCENARIOS = {
  "2025-11-25": ["server-initialize", "ping", "tools-list", "server-sse-multiple-streams", "dns-rebinding-protection"],
  "2026-07-28": ["server-stateless", "tools-list", "http-header-validation", "caching", "dns-rebinding-protection"],
};

const [command = "conformance", ...args] = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), "stripe-proxy-conformance-"));
const cli = (...more: string[]): Child =>
  new Child(process.execPath, [BINARY, "--stripekey", "sk_test_unused", ...more]);
const ports = ["--listen", "127.0.0.1:0", "--control-listen", "127.0.0.1:0"];

// The suite cannot send a bearer, so this adds one. It also stands where Stripe would, and is never asked as that.
let [proxyUrl, credential] = ["", ""];
const relay = http.createServer((incoming, response) => {
  const headers = { ...incoming.headers, authorization: `Bearer ${credential}` };
  const outgoing = http.request(`${proxyUrl}/mcp`, { method: incoming.method, headers }, (answer) =>
    answer.pipe(response.writeHead(answer.statusCode as number, answer.headers)),
  );
  incoming.pipe(outgoing).on("error", () => response.destroy());
});
const url = `http://127.0.0.1:${await listenOnLoopback(relay)}`;

const server = cli("serve", ...ports, "--data-dir", folder, "--uri", url);
try {
  proxyUrl = await server.serviceUrl("data-plane");
  const signing = cli("sign", "--grant", "*:*", "--control-url", await server.serviceUrl("control-plane"));
  await signing.exited;
  credential = signing.stdout.trim();
  for (const [version, scenarios] of Object.entries(SCENARIOS))
    for (const scenario of scenarios) {
      const flags = ["server", "--url", `${url}/mcp`, "--scenario", scenario, "--spec-version", version];
      const run = new Child(command, [...args, ...flags], { cwd: folder, env: { ...process.env, NO_COLOR: "1" } });
      await run.exited;
      const said = run.stdout.split("\n").filter((line) => /^Passed:|FAILURE/.test(line));
      console.log(`${version} ${scenario}\n  ${said.join("\n  ") || run.stderr}`);
    }
} finally {
  await server.stop();
  relay.close().closeAllConnections();
  rmSync(folder, { recursive: true });
}
