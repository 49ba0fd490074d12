import { symlinkSync, writeFileSync } from "node:fs";
import http from "node:http";
import { join, resolve } from "node:path";
import { text } from "node:stream/consumers";
import { expect } from "vitest";
import { BINARY } from "../../scripts/support/child.ts";
import { startCommand } from "./cli.ts";
import { serve } from "./http.ts";
import { run } from "./processes.ts";
import { scratchFolder } from "./scratch.ts";

const shellQuote = (word) => `'${word.replaceAll("'", "'\\''")}'`;

/** Sends its folder, arguments, variables and stdin to this process, and runs the script that comes back. */
const standIn = (url) => `#!/usr/bin/env bash
eval "$({ printf '%s\\0' "$PWD" $# "$@"; env -0; printf '\\0'; cat; } |
  curl -qfsS --noproxy '*' -H Expect: --data-binary @- ${url} || echo exit 99)"
`;

/** Runs the command that the stand-in sent, and returns a script that repeats its output and exit status. */
async function runForStandIn(request) {
  const [cwd, count, ...fields] = (await text(request)).split("\0");
  const args = fields.splice(0, Number(count));
  const variables = fields.splice(0, fields.indexOf(""));
  const env = Object.fromEntries(variables.map((variable) => variable.split(/=(.*)/s)));
  const command = startCommand(args, { cwd, env });
  command.stdin.end(fields.slice(1).join("\0"));
  const status = await command.exited;
  const prints = command.writes.map(([descriptor, written]) => `printf %s ${shellQuote(written)} >&${descriptor}`);
  return [...prints, `exit ${status}`].join("\n");
}

/** A PATH with `stripe-proxy` on it. Unless `binary` is set, the command runs in this process, which is far quicker. */
export async function pathWithCommand({ binary = false } = {}) {
  const folder = scratchFolder();
  const command = join(folder, "stripe-proxy");
  if (binary) symlinkSync(BINARY, command);
  else {
    const url = await serve(http.createServer(async (request, response) => response.end(await runForStandIn(request))));
    writeFileSync(command, standIn(url), { mode: 0o755 });
  }
  return [folder, resolve("node_modules/.bin"), process.env.PATH].join(":");
}

/** Runs an example in bash, with the usual ports replaced by this test's, and returns its output. */
export async function shell(script, { proxyUrl = "", controlUrl = "", env = {}, cwd = undefined } = {}) {
  const local = script.replaceAll("http://127.0.0.1:9090", proxyUrl).replaceAll("http://127.0.0.1:9091", controlUrl);
  const { status, stdout, stderr } = await run("bash", ["-euo", "pipefail", "-c", local], {
    cwd,
    env: { PATH: await pathWithCommand(), STRIPE_PROXY_CONTROL_URL: controlUrl, ...env },
  });
  expect(status, stderr).toBe(0);
  return stdout;
}
