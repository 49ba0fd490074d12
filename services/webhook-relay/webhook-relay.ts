// receive: verify the signature → route by each credential → store. deliver: check again → filter → sign → post.
import { setTimeout as sleep } from "node:timers/promises";
import { Gate } from "../core/gate.ts";
import { HOUR_MS } from "../core/time.ts";
import { subscriptionsOf } from "../core/webhooks/subscription.ts";
import { Capacity } from "../runtime/capacity.ts";
import { HttpListener } from "../runtime/listening/http-listener.ts";
import { UsageRecorder } from "../runtime/recording/usage-recorder.ts";
import type { Service, ServiceContext } from "../runtime/service.ts";
import { LookUps } from "../runtime/stripe/look-up.ts";
import { Upstream, type UpstreamSettings } from "../runtime/stripe/upstream.ts";
import { FeedFollower } from "../store/follower.ts";
import { attempt, type Courier } from "./deliver.ts";
import { Poster } from "./post.ts";
import { receive } from "./receive.ts";
import { Subscribers } from "./relay.ts";

const MATCH_WORKERS_MS = 100;

/** Keeps one worker running for each subscription. Returns the function that stops them all. */
function runWorkers(courier: Courier): (drainMs: number) => Promise<void> {
  const { deliveries, subscribers, feed } = courier;
  const workers = new Map<string, () => Promise<void>>();
  // Tidying can fail only with the store, which the feed reports.
  const ignore = (): void => {};
  const matching = setInterval(() => {
    const wanted = new Set(subscribers.table.ids());
    for (const id of feed.fresh ? wanted : [])
      if (!workers.has(id))
        workers.set(
          id,
          deliveries.work(id, (queued) => attempt(courier, id, queued)),
        );
    for (const [id, stop] of workers) {
      if (wanted.has(id)) continue;
      workers.delete(id);
      stop()
        .then(() => deliveries.drop(id))
        .catch(ignore);
    }
  }, MATCH_WORKERS_MS);
  const pruning = setInterval(
    () => Promise.all([...workers.keys()].map((id) => deliveries.prune(id))).catch(ignore),
    HOUR_MS,
  );

  return async (drainMs) => {
    clearInterval(matching);
    clearInterval(pruning);
    // An attempt that is cut off keeps its place in the queue, and another relay takes it up.
    await Promise.race([
      Promise.allSettled([...workers.values()].map((stop) => stop())),
      sleep(drainMs, undefined, { ref: false }),
    ]);
  };
}

export async function startWebhookRelay(
  context: ServiceContext,
  settings: { upstream: UpstreamSettings },
): Promise<Service> {
  const { store, keys, maxStalenessMs, log, metrics } = context;
  if (!store.deliveries) throw new Error("the webhook relay needs Redis. Give --redis.");
  const feed = new FeedFollower(store.feed, { role: "relay", maxStalenessMs, log });
  const gate = new Gate(keys, feed.state);
  const upstream = new Upstream(settings.upstream);
  const courier: Courier = {
    ...context,
    gate,
    feed,
    subscribers: new Subscribers(subscriptionsOf(gate), gate),
    deliveries: await store.deliveries(),
    lookUps: new LookUps(upstream, context),
    poster: new Poster(settings.upstream.egress),
    usage: new UsageRecorder(store.counters, log),
  };
  const capacity = new Capacity();
  const listener = new HttpListener(
    context,
    () => feed.answering,
    (incoming, response) => receive(courier, capacity, incoming, response),
  );
  const url = await listener.listen();

  feed.start();
  metrics?.watchFeed("webhook-relay", feed);
  const stopWorkers = runWorkers(courier);

  return {
    url,
    ready: listener.ready,
    retire: listener.retire,
    useCertificate: listener.useCertificate,
    useStripeKey: (key) => gate.useStripeKey(key),
    async stop(drainMs) {
      await Promise.all([listener.drain(drainMs), stopWorkers(drainMs)]);
      await Promise.all([feed.stop(), courier.usage.close(), courier.poster.close(), upstream.close()]);
    },
  };
}
