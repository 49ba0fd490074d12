import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import {
  type Address,
  answerHealth,
  answerText,
  createHttpServer,
  drain,
  type Listening,
  listen,
} from "../listening/listener.ts";
import type { AuditLog } from "./audit-log.ts";

const PREFIX = "stripe_proxy_";
const FAST = [0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 2.5];
const SLOW = [0.01, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 75];

/** Every label takes its values from the catalog or from a fixed list, never from a caller. */
export class Metrics {
  readonly #registry = new Registry();
  readonly #feeds = new Map<string, { ageMs: number }>();

  readonly requests = this.#counter("requests_total", "Requests to the data plane.", ["resource", "verdict", "reason"]);
  readonly budgetRefusals = this.#counter("budget_refusals_total", "Requests refused for a budget.", ["resource"]);
  readonly lookUps = this.#counter("look_ups_total", "Reads from Stripe that a check needed.", []);
  readonly lookUpHits = this.#counter("look_up_hits_total", "Such reads that a remembered fact spared.", []);
  readonly adminCalls = this.#counter("admin_calls_total", "Calls to the control plane.", ["method", "code"]);
  readonly revocations = this.#counter("revocations_total", "Changes to the feed, by whether all proxies confirmed.", [
    "complete",
  ]);
  readonly webhookEvents = this.#counter("webhook_events_total", "Calls to the webhook relay.", ["result"]);
  readonly webhookAttempts = this.#counter("webhook_attempts_total", "Attempts at a delivery.", ["result"]);
  readonly upstreamSeconds = this.#histogram("upstream_seconds", "Time that Stripe took.", SLOW);
  readonly ownSeconds = this.#histogram("own_seconds", "A request's time apart from its call to Stripe.", FAST);
  readonly revocationSeconds = this.#histogram("revocation_seconds", "Time to store and confirm a change.", FAST);

  constructor(audit: AuditLog) {
    const feeds = this.#feeds;
    collectDefaultMetrics({ register: this.#registry });
    new Gauge({
      name: `${PREFIX}feed_age_seconds`,
      help: "Time since the feed was last read to its end.",
      labelNames: ["service"],
      registers: [this.#registry],
      collect() {
        for (const [service, { ageMs }] of feeds) this.set({ service }, ageMs / 1000);
      },
    });
    this.mirror("audit_lines_dropped_total", "Audit lines that stdout did not take.", () => audit.dropped);
  }

  watchFeed(service: string, follower: { ageMs: number }): void {
    this.#feeds.set(service, follower);
  }

  /** Shows a count that is kept elsewhere. */
  mirror(name: string, help: string, read: () => number): void {
    new Counter({
      name: PREFIX + name,
      help,
      registers: [this.#registry],
      collect() {
        this.reset();
        this.inc(read());
      },
    });
  }

  #counter<Label extends string>(name: string, help: string, labelNames: Label[]): Counter<Label> {
    return new Counter({ name: PREFIX + name, help, labelNames, registers: [this.#registry] });
  }

  #histogram(name: string, help: string, buckets: number[]): Histogram {
    return new Histogram({ name: PREFIX + name, help, buckets, registers: [this.#registry] });
  }

  async serve(address: Address, ready: () => boolean): Promise<Listening> {
    const server = createHttpServer(undefined, async (request, response) => {
      if (answerHealth(request.url, response, ready)) return;
      if (request.url?.split("?")[0] !== "/metrics") return answerText(response, 404, "Metrics are at /metrics.");
      response.setHeader("content-type", this.#registry.contentType).end(await this.#registry.metrics());
    });
    return { url: `${await listen(server, address, false)}/metrics`, ready, stop: () => drain(server, 0) };
  }
}
