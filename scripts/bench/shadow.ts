// What a shadow costs: the same role with one and without.
import type { MessageInitShape } from "@bufbuild/protobuf";
import { Client } from "undici";
import type { PolicySchema } from "../../gen/stripeproxy/v1/policy_pb.ts";
import { type Clients, createClients } from "../../services/client/client.ts";
import { CUSTOMER_ID, startDistantStripe } from "./distant-stripe.ts";
import { comparison, inTurn, type Rows, upTo } from "./figures.ts";
import { cpuPerRequest, GET_PATH, type Load } from "./load.ts";
import { ADMIN_TOKEN, LOAD_CORE, type Rig } from "./rig.ts";
import { SAMPLES, timed, trips } from "./round-trips.ts";

type Shadow = MessageInitShape<typeof PolicySchema>;

const PREFIX = "shadow";
const SHADOW: Shadow = {
  grants: ["customers:read", "payment_intents:write", "refunds:write"],
  destinations: ["none"],
  rateLimit: { requests: 1e9, per: { seconds: 3600n } },
  budgets: [{ kind: "refunds", currency: "usd", maxTotal: 10n ** 12n, window: { seconds: 86_400n } }],
  rules: [{ operations: ["payment_intents:create"], amountOver: { usd: 100_000n }, action: "ask" }],
};
const TARGET = "1.25 × without";

async function signFor({ roles, credentials }: Clients, id: string, shadow?: Shadow): Promise<string> {
  await roles.putRole({ role: { id, policy: { grants: ["*:*"], accounts: ["*"] }, shadow } });
  return (await credentials.signCredential({ role: id })).credential;
}

/** A shadow that judged nothing would cost nothing. */
async function requireJudged({ credentials }: Clients, role: string): Promise<void> {
  const { judgedCount = 0n, unjudgedCount = 0n } = (await credentials.getUsage({ role })).shadow ?? {};
  if (judgedCount === 0n || unjudgedCount > 0n)
    throw new Error(`the shadow judged ${judgedCount} requests, and left ${unjudgedCount} unjudged`);
}

async function cpu(rig: Rig, clients: Clients, work: string, request: Pick<Load, "path" | "body">): Promise<Rows> {
  const load = async (id: string, shadow?: Shadow): Promise<Load> => ({
    ...request,
    credentials: [await signFor(clients, id, shadow)],
    server: await rig.service("data-plane", PREFIX),
  });
  const role = request.body ? "post" : "get";
  const loads = { without: await load("plain"), "with a shadow": await load(role, SHADOW) };
  const samples = await cpuPerRequest(rig, loads);
  await requireJudged(clients, role);
  for (const { server } of Object.values(loads)) await server.child.stop();
  return comparison(work, samples, "µs", TARGET);
}

/** If this shadow were enforced, the refund would wait for a look-up. */
async function latency(rig: Rig, clients: Clients): Promise<Rows> {
  const stripe = await startDistantStripe(rig.certificate);
  const credential = await signFor(clients, "refunds", { ...SHADOW, customer: CUSTOMER_ID });
  const client = new Client((await rig.service("data-plane", PREFIX, { uri: stripe.url })).url);
  try {
    const refund = (n: number): Promise<number> =>
      timed(client, credential, `POST /v1/refunds charge=ch_${n}&amount=100`);
    await refund(SAMPLES);
    const before = stripe.calls();
    const values = await inTurn(upTo(SAMPLES), refund);
    const result = `${trips(values)}; ${stripe.calls() - before - SAMPLES} extra calls`;
    return [["A refund under a shadow with `customer` and a budget", result, "1.1, and no extra call"]];
  } finally {
    await client.destroy();
    stripe.close();
  }
}

export async function shadow(rig: Rig): Promise<Rows> {
  await rig.store(PREFIX);
  const { url } = await rig.service("control-plane", PREFIX, { core: LOAD_CORE });
  const clients = createClients({ url, token: ADMIN_TOKEN });
  return [
    ...(await cpu(rig, clients, "GET under a role", { path: GET_PATH })),
    ...(await cpu(rig, clients, "A payment under a role", {
      path: "/v1/payment_intents",
      body: "amount=100&currency=usd",
    })),
    ...(await latency(rig, clients)),
  ];
}
