import type { ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { Gate } from "../core/access/gate.ts";
import { BODY_TIMEOUT_MS } from "../runtime/listening/body.ts";
import { HttpListener } from "../runtime/listening/http-listener.ts";
import type { Service, ServiceContext } from "../runtime/service.ts";
import { SetupReport } from "../runtime/setup-report.ts";
import { FeedFollower } from "../store/sync/follower.ts";
import { SecretCheck } from "../store/sync/secret-check.ts";
import { ApprovalRunner } from "./approvals/runner.ts";
import { refuseConnection } from "./http/errors.ts";
import { serveRequest } from "./http/front.ts";
import { openPlane, type PlaneSettings } from "./plane.ts";

/** How long requests that were cut off at the drain's limit get to write their audit lines. */
const AUDIT_GRACE_MS = 1000;

export async function startDataPlane(context: ServiceContext, settings: PlaneSettings): Promise<Service> {
  const { store, keys, metrics } = context;
  const gate = new Gate(keys);
  const setup = new SetupReport(context, gate);
  const feed = new FeedFollower(store.feed, gate.state, { ...context, service: "data-plane", setup });
  const plane = openPlane(context, settings, gate, feed);
  const { upstream, usage, activity } = plane;
  const runner = new ApprovalRunner(plane, feed.processId);
  const secretCheck = new SecretCheck(gate, feed, store.records, context);
  let warm = false;

  const listener = new HttpListener(
    context,
    (isStrict) => warm && (feed.fresh || (!isStrict && feed.servesAnyWhenStale)) && secretCheck.hasPassed,
    (incoming, response) => void serveRequest(plane, incoming, response),
  );
  const { server } = listener;
  listener.endStalled(settings.upstream.timeoutMs + BODY_TIMEOUT_MS);
  server.on("connection", () => plane.capacity.arrivals++);
  server.on("clientError", (error, socket: Socket & { _httpMessage?: ServerResponse }) =>
    refuseConnection(plane, error, socket, Boolean(socket._httpMessage)),
  );
  const url = await listener.listen();
  setup.listensAt(url);

  await activity.register();
  feed.start();
  // Readiness waits for this check, and so for a second read, which a standing lease needs.
  const checkSecret = (): Promise<void> => secretCheck.run();
  void feed.catchUp().then(checkSecret, checkSecret);
  await upstream.keepWarm();
  warm = true;
  runner.start();
  plane.notifier?.start();
  metrics?.watchFeed("data-plane", feed);
  metrics?.mirror("cache_hits_total", "Credentials found in the cache.", () => gate.verifier.counts.hits);
  metrics?.mirror(
    "cache_misses_total",
    "Credentials whose signature had to be checked.",
    () => gate.verifier.counts.misses,
  );
  metrics?.mirror("usage_dropped_total", "Requests that usage did not count.", () => usage.dropped);

  return {
    url,
    ready: listener.ready,
    retire: listener.retire,
    outlastsStore: () => feed.servesAnyWhenStale,
    useCertificate(renewed) {
      listener.useCertificate(renewed);
      setup.useCertificate(renewed);
    },
    useStripeKey: (key) => gate.useStripeKey(key),
    async stop(drainMs) {
      secretCheck.stop();
      await Promise.all([listener.drain(drainMs), runner.drain(drainMs)]);
      await upstream.close();
      await runner.close();
      for (let waitedMs = 0; plane.capacity.requests > 0 && waitedMs < AUDIT_GRACE_MS; waitedMs += 10) await sleep(10);
      plane.turnEnd.flush();
      await plane.shadows.backlog.finish();
      await Promise.all([
        feed.stop(),
        usage.close(),
        activity.close(),
        plane.shadows.recorder.close(),
        plane.notifier?.close(),
      ]);
    },
  };
}
