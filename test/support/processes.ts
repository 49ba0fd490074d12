import { spawnSync } from "node:child_process";
import { onTestFinished } from "vitest";
import { BINARY, Child } from "../../scripts/support/child.ts";
import { startCommand } from "./cli.ts";
import { startServers } from "./servers.ts";

export { ANY_PORTS } from "./servers.ts";

export function spawn(command, args, options = {}) {
  // Node reads these certificates at each start, which takes longer than all else that it does then.
  const child = new Child(command, args, { ...options, env: { NODE_EXTRA_CA_CERTS: undefined, ...options.env } });
  onTestFinished(() => child.stop());
  return child;
}

export async function run(command, args, { input = "", ...options } = {}) {
  const child = spawn(command, args, options);
  child.process.stdin?.end(input);
  return { status: await child.exited, stdout: child.stdout, stderr: child.stderr };
}

/**
 * Most processes here end before optimised code would pay for its compiling, which is a third of their CPU time. Those
 * that work hard set NODE_OPTIONS; they, the demo and the installed package run with the optimiser, as a user's would.
 */
const WITHOUT_OPTIMISER = ["--no-opt", "--liftoff-only"];
const QUICK_START =
  spawnSync(process.execPath, [...WITHOUT_OPTIMISER, "-e", "0"]).status === 0 ? WITHOUT_OPTIMISER : [];
const nodeFlagsFor = ({ env }) => (env?.NODE_OPTIONS ? [] : QUICK_START);

export const startBinary = (args, { binary = BINARY, ...options } = {}) =>
  spawn(process.execPath, [...nodeFlagsFor(options), binary, ...args], options);
export const runBinary = (args, { binary = BINARY, ...options } = {}) =>
  run(process.execPath, [...nodeFlagsFor(options), binary, ...args], options);

/**
 * As `startServers`, but each server is a process of the built binary, which a test can kill or freeze. A process
 * takes a second of CPU to start, so name in `inProcess` the commands that the test leaves alone.
 */
export const startCluster = ({ inProcess = [], ...options } = {}) =>
  startServers(options, (args, own) => (inProcess.includes(args[0]) ? startCommand : startBinary)(args, own));
