import { createServer, type Server as HttpServer } from "node:http";
import pLimit from "p-limit";
import { Pool } from "undici";
import { type Clients, createClients, DeliveryState } from "../../services/client/client.ts";
import { signEvent } from "../../services/core/webhooks/signature.ts";
import { until } from "../support/child.ts";
import { listenOnLoopback } from "../support/listen.ts";
import { type Rows, spread } from "./figures.ts";
import { READER } from "./load.ts";
import { ADMIN_TOKEN, LOAD_CORE, memoryMb, type Rig, type Server } from "./rig.ts";

const EVENTS_IN_A_ROUND = 3000;
const WEBHOOK_SECRET = "whsec_benchmark";
const MANY = { subscriptions: 10_000, origins: 500, ofLargeEvent: 200, unreadable: 100 };
const WAIT_MS = 120_000;

/** A relay, and receivers that count what they get. */
class Scene {
  delivered = 0;
  readonly #receivers: HttpServer[] = [];
  #events = 0;

  private constructor(
    readonly clients: Clients,
    readonly relay: Server,
    private readonly stripe = new Pool(relay.url, { connections: 32 }),
  ) {}

  static async start(rig: Rig): Promise<Scene> {
    const { url } = await rig.service("control-plane", "webhooks", { core: LOAD_CORE });
    const clients = createClients({ url, token: ADMIN_TOKEN });
    await clients.tenants.putTenant({ id: "default", webhookSecrets: [WEBHOOK_SECRET] });
    return new Scene(clients, await rig.service("webhook-relay", "webhooks"));
  }

  async receiver(): Promise<string> {
    const server = createServer((request, response) =>
      request.resume().on("end", () => response.end(String(++this.delivered))),
    );
    this.#receivers.push(server);
    return `http://127.0.0.1:${await listenOnLoopback(server)}`;
  }

  async subscribe(url: string, accounts: string[] = [], eventTypes: string[] = []): Promise<void> {
    const { info } = await this.clients.credentials.signCredential({ policy: { ...READER, accounts } });
    await this.clients.webhooks.createSubscription({ credentialId: info?.id, url, eventTypes });
  }

  async post(type: string, account?: string, chars = 1200): Promise<void> {
    const data = { object: { object: type.split(".")[0], description: "x".repeat(chars) } };
    const body = JSON.stringify({ id: `evt_${++this.#events}`, object: "event", type, account, data });
    const headers = { "stripe-signature": signEvent(body, WEBHOOK_SECRET, Date.now()) };
    const answer = await this.stripe.request({ method: "POST", path: "/webhooks/default", body, headers });
    if (answer.statusCode !== 200) throw new Error(await answer.body.text());
    await answer.body.dump();
  }

  /** From the first post to the last delivery. */
  async seconds(deliveries: number, posting: () => Promise<unknown>): Promise<number> {
    const [startedAtMs, wanted] = [performance.now(), this.delivered + deliveries];
    await posting();
    await until("the deliveries", () => this.delivered >= wanted, WAIT_MS);
    return (performance.now() - startedAtMs) / 1000;
  }

  /** Each event goes to one subscriber. The first round warms up. */
  async rates(accountOf: (index: number) => string | undefined): Promise<string> {
    const rates: number[] = [];
    for (let round = 0; round < 6; round++) {
      const post = (_: unknown, n: number): Promise<void> =>
        this.post("customer.updated", accountOf(round * EVENTS_IN_A_ROUND + n));
      const seconds = await this.seconds(EVENTS_IN_A_ROUND, () =>
        Promise.all(Array.from({ length: EVENTS_IN_A_ROUND }, post)),
      );
      rates.push(EVENTS_IN_A_ROUND / seconds);
    }
    return spread(rates.slice(1), "a second");
  }

  async close(): Promise<void> {
    await this.stripe.close();
    for (const server of this.#receivers) server.close().closeAllConnections();
  }
}

export async function webhooks(rig: Rig): Promise<Rows> {
  const scene = await Scene.start(rig);
  await scene.subscribe(await scene.receiver());
  const rate = await scene.rates(() => undefined);
  await scene.close();
  return [["Events received and delivered, one subscription", rate]];
}

/** Each subscription has a seller of its own and the platform, whose events some or all of them want. */
export async function manySubscriptions(rig: Rig): Promise<Rows> {
  const scene = await Scene.start(rig);
  const urls = await Promise.all(Array.from({ length: MANY.origins }, () => scene.receiver()));
  const inLine = pLimit(16);
  const subscribe = (n: number): Promise<void> =>
    scene.subscribe(
      urls[n % urls.length] as string,
      ["platform", `acct_${n}`],
      ["customer.updated", "customer.created", "invoice.paid", ...(n < MANY.ofLargeEvent ? ["customer.deleted"] : [])],
    );
  await Promise.all(Array.from({ length: MANY.subscriptions }, (_, n) => inLine(subscribe, n)));
  const rate = await scene.rates((n) => `acct_${n % MANY.subscriptions}`);
  const toAll = await scene.seconds(MANY.subscriptions, () => scene.post("customer.created"));
  const peak = (): string => `peak ${memoryMb(scene.relay, "VmHWM").toFixed(0)} MB`;
  const held = `${peak()}; ${(await rig.redisInfo("connected_clients")) - 1} connections to Redis, with the control plane's`;
  const large = await scene.seconds(5 * MANY.ofLargeEvent, () =>
    Promise.all(Array.from({ length: 5 }, () => scene.post("customer.deleted", undefined, 1_000_000))),
  );
  const bytesBefore = await rig.redisInfo("used_memory");
  const unreadable = await scene.seconds(0, () =>
    Promise.all(Array.from({ length: MANY.unreadable }, () => scene.post("invoice.paid"))),
  );
  const grownMb = ((await rig.redisInfo("used_memory")) - bytesBefore) / 1e6;
  const listed = await scene.seconds(0, () =>
    scene.clients.webhooks.listDeliveries({ state: DeliveryState.DELIVERED, pageSize: 25 }),
  );
  await scene.close();
  return [
    ["The same with 10,000 subscriptions at 500 origins, each event for one", rate, "the same"],
    ["One event for all 10,000", `${toAll.toFixed(1)} s`],
    ["The relay, over those two", held, "256 MB; under 20"],
    ["Then five events of 1 MB at once, each for 200", `${large.toFixed(1)} s; ${peak()}`],
    [
      "Then 100 events that all 10,000 ask for, and none may read",
      `${unreadable.toFixed(1)} s; ${grownMb.toFixed(1)} MB more in Redis`,
    ],
    ["A page of deliveries, of all 10,000", `${(listed * 1000).toFixed(0)} ms`],
  ];
}
