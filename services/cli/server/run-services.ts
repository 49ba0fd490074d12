import { FieldError } from "../../core/validation/field-error.ts";
import { readEgress } from "../../egress/variables.ts";
import type { Address, Listening } from "../../runtime/listening/listener.ts";
import { AuditLog } from "../../runtime/recording/audit-log.ts";
import { allReady, type Service, type ServiceContext } from "../../runtime/service.ts";
import type { ServiceName } from "../../store/sync/processes.ts";
import { parseBoolean, parseCount, parseDurationMs } from "../input/values.ts";
import { givenAdminToken, readKeys, secretWarnings } from "../settings/keys.ts";
import {
  parseConsoleUrl,
  parseDelayMs,
  parseListen,
  parsePublicUrl,
  parseTimeoutMs,
  readListenerSettings,
  readNotify,
  readTls,
  readUpstream,
} from "../settings/network.ts";
import type { Settings } from "../settings/settings.ts";
import { readSso } from "../settings/sso.ts";
import { withStore } from "../settings/store.ts";
import { version } from "../version.ts";
import { Reloader } from "./reload.ts";
import { stopSignals } from "./signals.ts";

type Starter = (context: Omit<ServiceContext, "listen">) => Promise<Service>;

const MIN_STALENESS_MS = 100;

function parseStaleness(where: string, text: string): number {
  if (text.toLowerCase() === "off") return Number.POSITIVE_INFINITY;
  const ms = parseDurationMs(where, text);
  if (ms < MIN_STALENESS_MS) throw new FieldError(where, `must be at least ${MIN_STALENESS_MS}ms.`);
  return ms;
}

/** Reads a service's settings now, so that a wrong one is reported before anything starts. */
function prepareService(name: ServiceName, settings: Settings, alone: boolean): Starter {
  const { io } = settings;
  const listen = settings.one(name === "control-plane" ? "control-listen" : "listen", parseListen) as Address;
  if (name === "control-plane") {
    const retention = {
      limit: settings.one("activity-limit", parseCount) as number,
      retentionMs: settings.one("activity-retention", parseDurationMs) as number,
    };
    // Under `serve` the certificate is for the proxy's public name, which local commands do not use.
    const own = {
      ...(settings.one("no-admin-token", parseBoolean)
        ? { noAdminToken: true }
        : { adminToken: givenAdminToken(settings, true) }),
      sso: readSso(settings),
      consoleUrl: settings.one("console-url", parseConsoleUrl),
      plainFromLoopback: !alone,
      retention,
      noConsole: settings.one("no-console", parseBoolean),
      egress: readEgress(io.env),
      notify: readNotify(settings),
    };
    return async (context) =>
      (await import("../../control-plane/control-plane.ts")).startControlPlane({ ...context, listen }, own);
  }
  const own = { upstream: readUpstream(settings) };
  if (own.upstream.egress) io.say(`https calls go through ${own.upstream.egress.proxy.url.origin}, except to NO_PROXY`);
  if (name === "data-plane") {
    const all = { ...own, notify: readNotify(settings) };
    const publicUrl = settings.one("public-url", parsePublicUrl);
    return async (context) =>
      (await import("../../data-plane/data-plane.ts")).startDataPlane({ ...context, listen, publicUrl }, all);
  }
  if (!settings.text("secret"))
    throw new FieldError("--secret", "is missing. The relay needs the secret that webhook secrets are stored under.");
  return async (context) =>
    (await import("../../webhook-relay/webhook-relay.ts")).startWebhookRelay({ ...context, listen }, own);
}

/** Runs services in this process until it is told to stop. */
export async function runServices(settings: Settings, names: readonly ServiceName[]): Promise<void> {
  const { io } = settings;
  const alone = names.length === 1;
  if (alone && !settings.text("redis"))
    throw new FieldError("--redis", `is missing. The ${names[0]} needs Redis; \`serve\` runs both planes without it.`);
  await io.prepareToServe?.();
  const shared = {
    version,
    keys: readKeys(settings),
    maxStalenessMs: settings.one("max-staleness", parseStaleness) as number,
    ...readListenerSettings(settings),
    tls: readTls(settings),
    audit: new AuditLog(io.stdout, io.say),
    log: io.say,
    clock: Date.now,
  };
  const starters = names.map((name) => prepareService(name, settings, alone));
  const delayMs = settings.one("shutdown-delay", parseDelayMs) as number;
  const drainMs = settings.one("drain-timeout", parseTimeoutMs) as number;
  const metricsAddress = settings.one("metrics-listen", parseListen);
  const metrics = metricsAddress && new (await import("../../runtime/recording/metrics.ts")).Metrics(shared.audit);
  const reloader = new Reloader(settings, shared, io.say);

  await withStore(settings, false, async (store) => {
    const signals = stopSignals(io);
    const services: Service[] = [];
    let metricsServer: Listening | undefined;
    try {
      for (const start of starters) services.push(await start({ ...shared, store, metrics }));
      if (metrics) metricsServer = await metrics.serve(metricsAddress, (isStrict) => allReady(services, isStrict));
      reloader.watch({ services, store });
      for (const [index, { url }] of services.entries()) io.say(`${names[index]} listens on ${url}`);
      if (metricsServer) io.say(`metrics listens on ${metricsServer.url}`);
      for (const warning of [...secretWarnings(shared.keys), ...(await store.warnings())]) io.warn(warning);
      const signal = await signals.first;
      for (const service of services) service.retire();
      io.say(`stopping on ${signal}`);
      await signals.delay(delayMs);
    } finally {
      reloader.stop();
      await Promise.all(services.map((service) => service.stop(drainMs)));
      // Last, so that probes and scrapes are answered throughout the drain.
      await metricsServer?.stop(drainMs);
      await shared.audit.close();
    }
  });
}
