import { type ChildProcess, type SpawnOptions, spawn } from "node:child_process";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

export const BINARY = resolve("dist/services/cli/main.js");

/** Polls until `condition` gives something truthy, and returns that. An error counts as "not yet". */
export async function until<Value>(
  what: string,
  condition: () => Value | Promise<Value>,
  timeoutMs = 30_000,
): Promise<NonNullable<Value>> {
  let cause: unknown;
  const startedAtMs = performance.now();
  const waitedMs = (): number => performance.now() - startedAtMs;
  // Asking can be costly, so a long wait asks less often.
  for (; waitedMs() < timeoutMs; await sleep(Math.min(15 + waitedMs() / 20, 150))) {
    try {
      const value = await condition();
      if (value) return value;
    } catch (error) {
      cause = error;
    }
  }
  throw new Error(`timed out waiting for ${what}`, { cause });
}

/** The environment without the caller's own settings, so that a real key, store or egress proxy is never used by accident. */
function cleanEnvironment(): NodeJS.ProcessEnv {
  return Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(STRIPE_|(https?|all|no)_proxy$)/i.test(name)),
  );
}

/** A running command whose output is kept. */
export abstract class Running {
  stdout = "";
  stderr = "";
  /** Its exit status, or null after a signal. */
  abstract readonly exited: Promise<number | null>;

  /** The first group of `pattern` once the output has it. It fails as soon as the process ends without. */
  async waitFor(pattern: RegExp): Promise<string> {
    let ended = false;
    void this.exited.then(() => {
      ended = true;
    });
    const find = (): RegExpExecArray | null => pattern.exec(this.stderr) ?? pattern.exec(this.stdout);
    await until(String(pattern), () => ended || find(), 120_000);
    const match = find();
    if (!match) throw new Error(`the process ended without printing ${pattern}:\n${this.stdout}${this.stderr}`);
    return match[1] ?? match[0];
  }

  /** The URL of one of stripe-proxy's services, once it is ready. */
  async serviceUrl(name: string): Promise<string> {
    const url = (await this.waitFor(new RegExp(`${name} listens on (\\S+)\\n`))).replace("[::]", "127.0.0.1");
    await until(`${name} to be ready`, async () => (await fetch(new URL("/readyz", url))).ok);
    return url;
  }
}

/** A child process that does not outlive this one. */
export class Child extends Running {
  readonly process: ChildProcess;
  readonly exited: Promise<number | null>;

  constructor(command: string, args: readonly string[], options: SpawnOptions = {}) {
    super();
    const child = spawn(command, args, { ...options, env: { ...cleanEnvironment(), ...options.env } });
    const kill = (): boolean => child.kill("SIGKILL");
    process.setMaxListeners(0).on("exit", kill);
    for (const stream of ["stdout", "stderr"] as const)
      child[stream]?.setEncoding("utf8").on("data", (text: string) => {
        this[stream] += text;
      });
    child.stdin?.on("error", () => {});
    child.on("error", (error) => {
      this.stderr += error.message;
    });
    this.process = child;
    this.exited = new Promise<number | null>((done) => child.on("close", done)).finally(() =>
      process.off("exit", kill),
    );
  }

  signal(name: NodeJS.Signals): void {
    this.process.kill(name);
  }

  stop(signal: NodeJS.Signals = "SIGKILL"): Promise<number | null> {
    this.signal(signal);
    return this.exited;
  }
}
