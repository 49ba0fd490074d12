import { createClients } from "../../services/client/client.ts";
import { BINARY } from "../support/child.ts";
import { cpuPerRequest, ratios, spread } from "./load.ts";
import { GET_PATH, READER, type Rows } from "./request-cost.ts";
import { ADMIN_TOKEN, LOAD_CORE, memoryMb, type Rig, sign } from "./rig.ts";

const ROLES = 10_000;

const roleFor = (n: number): object => ({
  description: `The support desk of seller ${n}`,
  max_ttl: "30d",
  policy: {
    grants: ["customers:read", "charges:read", "refunds:create"],
    accounts: [`acct_${n}`],
    budgets: [{ kind: "refunds", currency: "usd", max_total: 50_000, window: "1d" }],
  },
});

async function secondsFor(work: () => Promise<unknown>): Promise<number> {
  const startedAtMs = performance.now();
  await work();
  return (performance.now() - startedAtMs) / 1000;
}

export async function roles(rig: Rig): Promise<Rows> {
  const { url } = await rig.service("control-plane", "roles");
  const file = rig.file(
    JSON.stringify({ roles: Object.fromEntries(Array.from({ length: ROLES }, (_, n) => [`seller-${n}`, roleFor(n)])) }),
  );
  async function apply(): Promise<void> {
    const args = [BINARY, "apply", file, "--yes", "--control-url", url, "--admin-token", ADMIN_TOKEN];
    const child = rig.spawn(LOAD_CORE, process.execPath, args);
    if ((await child.exited) !== 0) throw new Error(child.stderr);
  }
  const [creating, again] = [await secondsFor(apply), await secondsFor(apply)];

  await rig.store("no-roles");
  const starts = { roles: [] as number[], "no-roles": [] as number[] };
  let peakMb = 0;
  for (let round = 0; round < 5; round++)
    for (const [prefix, seconds] of Object.entries(starts)) {
      const startedAtMs = performance.now();
      const server = await rig.service("data-plane", prefix);
      seconds.push((performance.now() - startedAtMs) / 1000);
      peakMb = Math.max(peakMb, memoryMb(server, "VmHWM"));
      await server.child.stop("SIGTERM");
    }

  const clients = createClients({ url, token: ADMIN_TOKEN });
  await clients.roles.putRole({ role: { id: "reader", policy: READER } });
  const { credential } = await clients.credentials.signCredential({ role: "reader" });
  const { plain, member } = await cpuPerRequest(
    rig,
    {
      plain: { path: GET_PATH, credentials: [sign(READER)], server: await rig.service("data-plane", "roles") },
      member: { path: GET_PATH, credentials: [credential], server: await rig.service("data-plane", "roles") },
    },
    { rounds: 15 },
  );
  return [
    [
      "GET with a role's credential",
      `${spread(member, "µs")}; ${spread(ratios(member, plain), "× a plain one", 2)}`,
      "1.05 ×",
    ],
    [
      "A proxy's start until it is ready, with 10,000 roles",
      `${spread(starts.roles, "s", 2)}; ${peakMb.toFixed(0)} MB. With none: ${spread(starts["no-roles"], "s", 2)}`,
      "2 s",
    ],
    ["`apply` of 10,000 new roles, and of the same again", `${creating.toFixed(0)} s; ${again.toFixed(1)} s`],
  ];
}
