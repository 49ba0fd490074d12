// Gives the demo a past: roles, a day of traffic, and a refund that waits for approval. Both planes run here on the
// demo's store with their clock set back, so every entry comes from a real request.
import { Writable } from "node:stream";
import { fromJson, type JsonObject } from "@bufbuild/protobuf";
import { createClients, PutRoleRequestSchema } from "../../services/client/client.ts";
import { startControlPlane } from "../../services/control-plane/control-plane.ts";
import { Keyring } from "../../services/core/credential/keyring.ts";
import { HOUR_MS, MINUTE_MS } from "../../services/core/time.ts";
import { startDataPlane } from "../../services/data-plane/data-plane.ts";
import { AuditLog } from "../../services/runtime/recording/audit-log.ts";
import { openEmbeddedStore } from "../../services/store/embedded/embedded-store.ts";
import { until } from "../support/child.ts";
import { DEMO_KEY } from "./key.ts";

const ROLES: Record<string, JsonObject> = {
  "help-desk": {
    description: "Looks up customers, and refunds small amounts",
    maxTtl: "2592000s",
    policy: {
      grants: ["charges:read", "customers:read", "refunds:create"],
      budgets: [
        { kind: "refunds", currency: "usd", maxTotal: 100_000, window: "86400s" },
        { kind: "refunds", currency: "usd", maxTotal: 1_000_000, window: "2592000s" },
      ],
      rules: [{ name: "large refunds", operations: ["refunds:create"], amountOver: { usd: 10_000 }, action: "ask" }],
    },
  },
  storefront: {
    description: "The web shop",
    policy: { grants: ["charges:create", "customers:*"], rateLimit: { requests: 1000, per: "60s" } },
  },
  analytics: { description: "Reports, without personal data", policy: { grants: ["*:read"], redact: ["pii"] } },
};

/** Orders in each of the last hours, the oldest first. */
const ORDERS = [2, 1, 1, 0, 0, 1, 0, 1, 1, 2, 3, 4, 3, 5, 4, 3, 4, 6, 5, 4, 3, 4, 3];

interface Stage {
  controlUrl: string;
  proxyUrl: string;
  adminToken: string;
  /** Sets the clock to so long ago. */
  goBack(ms: number): void;
}

async function play({ controlUrl, proxyUrl, adminToken, goBack }: Stage): Promise<void> {
  const { roles, credentials } = createClients({ url: controlUrl, token: adminToken });
  for (const [id, role] of Object.entries(ROLES))
    await roles.putRole(fromJson(PutRoleRequestSchema, { role: { id, ...role } }));

  /** Signs a credential, and gives a function that calls the proxy with it and returns the answer's id. */
  async function caller(role: string, name: string): Promise<(path: string, form?: string) => Promise<string>> {
    const { credential } = await credentials.signCredential({ role, name });
    return async (path, form) => {
      const headers = { authorization: `Bearer ${credential}` };
      const write = form !== undefined && { method: "POST", body: new URLSearchParams(form) };
      return ((await (await fetch(`${proxyUrl}/v1/${path}`, { headers, ...write })).json()) as { id: string }).id;
    };
  }
  const shop = await caller("storefront", "web shop");
  const agent = await caller("help-desk", "support agent");
  const reports = await caller("analytics", "nightly report");
  const charge = (amountMinor: number): Promise<string> =>
    shop("charges", `customer=cus_Cedar&currency=usd&amount=${amountMinor}`);

  for (const [hour, orders] of ORDERS.entries()) {
    goBack((ORDERS.length - hour) * HOUR_MS);
    const [first] = await Promise.all(Array.from({ length: orders }, (_, order) => charge(9900 + 1750 * order)));
    if (orders >= 4) await agent("refunds", `charge=${first}&amount=${2500 + 190 * hour}`);
    if (hour % 8 === 4) await Promise.all([reports("charges"), reports("customers/cus_Cedar", "metadata[seen]=1")]);
    if (hour === 17) await Promise.all([1, 2, 3].map(() => agent("payouts", "amount=50000&currency=usd")));
  }
  goBack(4 * MINUTE_MS);
  await agent("customers/cus_Cedar");
  await agent(
    "refunds",
    `charge=${await charge(64_000)}&amount=32000&reason=requested_by_customer&metadata[ticket]=4821`,
  );
}

export async function seedYesterday(folder: string, stripeUrl: string): Promise<void> {
  let behindMs = 24 * HOUR_MS;
  const clock = (): number => Date.now() - behindMs;
  const goBack = (ms: number): void => {
    behindMs = ms;
  };
  const store = await openEmbeddedStore(folder, clock);
  const keys = { stripeKey: DEMO_KEY, secrets: [], formerStripeKeys: [], acceptClassic: false };
  const audit = new AuditLog(new Writable({ write: (_line, _encoding, done) => done() }), console.error);
  const listen = { host: "127.0.0.1", port: 0 };
  // The jumps of the clock must not look like a lost lease.
  const context = {
    version: "demo",
    keys,
    store,
    maxStalenessMs: 48 * HOUR_MS,
    trustedProxies: [],
    listen,
    audit,
    log: console.error,
    clock,
  };
  const origins = { api: stripeUrl, files: stripeUrl, connect: stripeUrl, meter_events: stripeUrl };
  const control = await startControlPlane(context);
  const proxy = await startDataPlane(context, { upstream: { timeoutMs: MINUTE_MS, origins } });
  try {
    await until("the demo's planes", () => control.ready() && proxy.ready());
    await play({
      controlUrl: control.url,
      proxyUrl: proxy.url,
      adminToken: new Keyring(keys).adminTokens[0] as string,
      goBack,
    });
  } finally {
    await Promise.all([control.stop(0), proxy.stop(0)]);
    await store.close();
  }
}
