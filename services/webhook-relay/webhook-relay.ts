// receive: verify the signature → route by each credential → store. deliver: claim → check again → filter → sign → post.
import { Gate } from "../core/access/gate.ts";
import { Poster } from "../egress/post.ts";
import { HttpListener } from "../runtime/listening/http-listener.ts";
import { withoutRepeats } from "../runtime/recording/repeats.ts";
import { UsageRecorder } from "../runtime/recording/usage-recorder.ts";
import type { Service, ServiceContext } from "../runtime/service.ts";
import { SetupReport } from "../runtime/setup-report.ts";
import { LookUps } from "../runtime/stripe/look-up.ts";
import { Upstream, type UpstreamSettings } from "../runtime/stripe/upstream.ts";
import { FeedFollower } from "../store/sync/follower.ts";
import { Deliverer } from "./deliver.ts";
import { Dispatcher } from "./dispatch.ts";
import { Receiver } from "./receive.ts";
import type { Relay } from "./relay.ts";
import { Subscribers } from "./subscribers.ts";
import { startUpkeep } from "./upkeep.ts";

export async function startWebhookRelay(
  context: ServiceContext,
  settings: { upstream: UpstreamSettings },
): Promise<Service> {
  const { store, keys, log, metrics, clock } = context;
  if (!store.deliveries) throw new Error("the webhook relay needs Redis. Give --redis.");
  const gate = new Gate(keys);
  const setup = new SetupReport(context, gate);
  const feed = new FeedFollower(store.feed, gate.state, { ...context, service: "webhook-relay", setup });
  const upstream = new Upstream(settings.upstream);
  const relay: Relay = {
    ...context,
    gate,
    feed,
    subscribers: new Subscribers(gate),
    deliveries: store.deliveries,
    lookUps: new LookUps(upstream, context),
    warn: withoutRepeats(log, clock),
  };
  const poster = new Poster(settings.upstream.egress);
  const usage = new UsageRecorder(store.counters, log);
  const deliverer = new Deliverer(relay, poster, usage);
  const dispatcher = new Dispatcher(relay, (claim) => deliverer.attempt(claim));
  const receiver = new Receiver(relay, () => dispatcher.wake());
  const listener = new HttpListener(
    context,
    () => feed.answering && dispatcher.delivering,
    (incoming, response) => receiver.receive(incoming, response),
  );
  const url = await listener.listen();

  feed.start();
  dispatcher.start();
  const stopping = new AbortController();
  startUpkeep(relay, stopping.signal);
  metrics?.watchFeed("webhook-relay", feed);
  metrics?.flag(
    "webhook_delivering",
    "1 while the relay can take deliveries from its queue.",
    () => dispatcher.delivering,
  );

  return {
    url,
    ready: listener.ready,
    retire: listener.retire,
    useCertificate(renewed) {
      listener.useCertificate(renewed);
      setup.useCertificate(renewed);
    },
    useStripeKey: (key) => gate.useStripeKey(key),
    async stop(drainMs) {
      stopping.abort();
      await Promise.all([listener.drain(drainMs), dispatcher.stop(drainMs)]);
      await Promise.all([feed.stop(), usage.close(), poster.close(), upstream.close()]);
    },
  };
}
