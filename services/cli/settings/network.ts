import { createPrivateKey, X509Certificate } from "node:crypto";
import { createSecureContext } from "node:tls";
import { STRIPE_ORIGINS } from "../../core/catalog/hosts.ts";
import { Cidr } from "../../core/network/addresses.ts";
import { isSecureUrl, parseTarget } from "../../core/network/target-url.ts";
import { quote } from "../../core/text.ts";
import { DAY_MS } from "../../core/time.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import { readEgress } from "../../egress/variables.ts";
import type { Address, ListenerSettings, Tls } from "../../runtime/listening/listener.ts";
import { FORMATS, type FormatName } from "../../runtime/notifications/formats.ts";
import type { NotifySettings } from "../../runtime/notifications/outbox.ts";
import type { ServiceContext } from "../../runtime/service.ts";
import type { UpstreamSettings } from "../../runtime/stripe/upstream.ts";
import { readText } from "../input/text.ts";
import { parseBoolean, parseDurationMs, parseOneOf } from "../input/values.ts";
import type { Settings } from "./settings.ts";

export function parseListen(where: string, text: string): Address {
  const [, v6, name, port] = /^(?:(?:\[([\da-f:.]+)\]|([\w.-]*)):)?(\d{1,5})$/i.exec(text) ?? [];
  if (port === undefined || Number(port) > 65535)
    throw new FieldError(where, `${quote(text)} is not HOST:PORT or :PORT. Write it as in 127.0.0.1:9090.`);
  return { host: v6 ?? (name || undefined), port: Number(port) };
}

/** A URL is never echoed, since it could hold a password. */
export function parseUrl(where: string, text: string): URL {
  const url = URL.parse(text);
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.search)
    throw new FieldError(where, "give an http:// or https:// URL, without a user or a query.");
  return url;
}

export function parseOrigin(where: string, text: string): string {
  const url = parseUrl(where, text);
  if (url.pathname !== "/")
    throw new FieldError(where, "give only the scheme and the host, as in https://example.com, without a path.");
  return url.origin;
}

export function parsePublicUrl(where: string, text: string): string {
  const origin = parseOrigin(where, text);
  if (!isSecureUrl(new URL(origin))) throw new FieldError(where, "must be https, unless it is on loopback.");
  // A URL's host may have a quote, which would end the value of a header.
  if (origin.includes('"')) throw new FieldError(where, "has a quote in its host.");
  return origin;
}

/** Node's timers hold about 24 days, and fire at once beyond that. */
export function parseTimeoutMs(where: string, text: string): number {
  const ms = parseDurationMs(where, text);
  if (ms > DAY_MS) throw new FieldError(where, "may be at most 1d.");
  return ms;
}

export const parseDelayMs = (where: string, text: string): number =>
  /^0+ ?[a-z]*$/i.test(text) ? 0 : parseTimeoutMs(where, text);

export function readUpstream(settings: Settings): UpstreamSettings {
  const uri = settings.one("uri", parseOrigin);
  // Naming Stripe's own API host does not move the other three to it.
  const follows = uri === STRIPE_ORIGINS.api ? undefined : uri;
  return {
    timeoutMs: settings.one("upstream-timeout", parseTimeoutMs) as number,
    egress: readEgress(settings.io.env),
    origins: {
      api: uri ?? STRIPE_ORIGINS.api,
      files: settings.one("files-uri", parseOrigin) ?? follows ?? STRIPE_ORIGINS.files,
      connect: settings.one("connect-uri", parseOrigin) ?? follows ?? STRIPE_ORIGINS.connect,
      meter_events: settings.one("meter-events-uri", parseOrigin) ?? follows ?? STRIPE_ORIGINS.meter_events,
    },
  };
}

/** The console is at /console/, unless a load balancer has moved it. */
export function parseConsoleUrl(where: string, text: string): string {
  const { origin, pathname } = parseUrl(where, text);
  return origin + (pathname === "/" ? "/console/" : pathname.replace(/\/?$/, "/"));
}

const parseFormat = (where: string, text: string): FormatName =>
  parseOneOf(where, text, Object.keys(FORMATS) as FormatName[]);

export function readNotify(settings: Settings): NotifySettings | undefined {
  const consoleUrl = settings.one("console-url", parseConsoleUrl);
  const receiver = settings.one("notify-url", parseTarget);
  const format = settings.one("notify-format", parseFormat);
  return receiver && { receiver, format, consoleUrl, egress: readEgress(settings.io.env) };
}

export function readTls(settings: Settings): Tls | undefined {
  const [cert, key] = (["cert", "key"] as const).map((name) =>
    settings.one(name, (where, path) => Buffer.from(readText(settings.io, where, path))),
  );
  if (!cert && !key) return undefined;
  if (!cert || !key) throw new FieldError(cert ? "--key" : "--cert", "is missing. TLS needs both --cert and --key.");
  try {
    createSecureContext({ cert, key });
    // OpenSSL does not compare a certificate with a key of another type.
    if (!new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))) throw new Error("key type mismatch");
  } catch (error) {
    throw new FieldError(
      "--cert",
      `it and --key are not a matching pair in PEM (${(error as { reason?: string }).reason ?? (error as Error).message}).`,
    );
  }
  return { cert, key };
}

export function readListenerSettings(settings: Settings): ListenerSettings & Pick<ServiceContext, "trustedProxies"> {
  const trustedProxies = settings.all("trusted-proxies", (where, text) => new Cidr(where, text));
  const proxyProtocol = settings.one("proxy-protocol", parseBoolean);
  if (proxyProtocol && trustedProxies.length === 0)
    throw new FieldError("--proxy-protocol", "needs --trusted-proxies, the load balancers that may name a client.");
  return {
    trustedProxies,
    proxyProtocolFrom: proxyProtocol ? trustedProxies : undefined,
    keepAliveMs: settings.one("keep-alive-timeout", parseTimeoutMs),
  };
}
