// How long a proxy and the command take to start.
import { execFileSync } from "node:child_process";
import { BINARY } from "../support/child.ts";
import { comparison, type Rows, type Samples } from "./figures.ts";
import { ADMIN_TOKEN, LOAD_CORE, type Rig } from "./rig.ts";

const ROLES = 10_000;

const sellerRole = (n: number): object => ({
  description: `The support desk of seller ${n}`,
  max_ttl: "30d",
  policy: {
    grants: ["customers:read", "charges:read", "refunds:create"],
    accounts: [`acct_${n}`],
    budgets: [{ kind: "refunds", currency: "usd", max_total: 50_000, window: "1d" }],
  },
});

/** Times each contender once in each round. A contender may return a function that cleans up, which is not timed. */
async function timeInTurns(rounds: number, contenders: [name: string, run: () => unknown][]): Promise<Samples> {
  const millis: Samples = Object.fromEntries(contenders.map(([name]) => [name, []]));
  for (let round = 0; round < rounds; round++)
    for (const [name, run] of contenders) {
      const startedAtMs = performance.now();
      const cleanUp = await run();
      millis[name]?.push(performance.now() - startedAtMs);
      if (typeof cleanUp === "function") await cleanUp();
    }
  return millis;
}

const runNode = (...args: string[]): string =>
  execFileSync(process.execPath, args, { env: {}, stdio: "pipe", encoding: "utf8" });

export async function roles(rig: Rig): Promise<Rows> {
  const control = await rig.service("control-plane", "roles");
  const all = Object.fromEntries(Array.from({ length: ROLES }, (_, n) => [`seller-${n}`, sellerRole(n)]));
  const args = ["apply", rig.file(JSON.stringify({ roles: all })), "--yes", "--control-url", control.url];
  const apply = rig.spawn(LOAD_CORE, process.execPath, [BINARY, ...args, "--admin-token", ADMIN_TOKEN]);
  if ((await apply.exited) !== 0) throw new Error(apply.stderr);
  await control.child.stop("SIGTERM");
  await rig.store("no-roles");

  const startProxy = (prefix: string, binary: string) => async (): Promise<() => unknown> => {
    const { child } = await rig.service("data-plane", prefix, { binary });
    return () => child.stop("SIGINT");
  };
  const withRoles = rig.builds.filter(({ binary }) => /^ +roles\b/m.test(runNode(binary, "--help")));
  const millis = await timeInTurns(rig.rounds, [
    ["a start with none", startProxy("no-roles", BINARY)],
    ...withRoles.map(({ name, binary }): [string, () => unknown] => [name, startProxy("roles", binary)]),
  ]);
  return comparison("A proxy's start with 10,000 roles", millis, "ms", "1,500 ms");
}

export async function command(rig: Rig): Promise<Rows> {
  const args = ["--stripekey", "sk_test_benchmark", "sign", "--input", "64"];
  const millis = await timeInTurns(2 * rig.rounds, [
    ["`node -e 0`", () => runNode("-e", "0")],
    ...rig.builds.map(({ name, binary }): [string, () => unknown] => [name, () => runNode(binary, ...args)]),
  ]);
  return comparison("`sign --input`", millis, "ms", "130 ms");
}
