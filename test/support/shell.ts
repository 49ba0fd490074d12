import { symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect } from "vitest";
import { BINARY } from "../../scripts/support/child.ts";
import { run } from "./processes.ts";
import { scratchFolder } from "./scratch.ts";

/** Runs an example in bash, with the usual ports replaced by this test's, and returns its output. */
export async function shell(script, { proxyUrl = "", controlUrl = "", env = {}, cwd = undefined } = {}) {
  const bin = scratchFolder();
  symlinkSync(BINARY, join(bin, "stripe-proxy"));
  const local = script.replaceAll("http://127.0.0.1:9090", proxyUrl).replaceAll("http://127.0.0.1:9091", controlUrl);
  const PATH = [bin, resolve("node_modules/.bin"), process.env.PATH].join(":");
  const { status, stdout, stderr } = await run("bash", ["-euo", "pipefail", "-c", local], {
    cwd,
    env: { PATH, STRIPE_PROXY_CONTROL_URL: controlUrl, ...env },
  });
  expect(status, stderr).toBe(0);
  return stdout;
}
