import type { RedisAddress } from "./url.ts";

const CLUSTER =
  "this is a Redis Cluster, which is not supported. Give --redis the primary of a Redis with cluster mode off";

/** Errors from Redis or the network, and their explanations. */
const CAUSES: [pattern: RegExp, meaning: string][] = [
  [/^(NOAUTH|WRONGPASS)/, "authentication failed: the user or password is missing or wrong"],
  [/Stream isn't writeable|max retries per request/, "the connection is down"],
  [/^(MOVED|ASK|CLUSTERDOWN) |in cluster mode/, CLUSTER],
  [
    /\bMISCONF\b/,
    "it refuses writes because it cannot save to its disk (MISCONF). Free that disk; Redis's log has the cause",
  ],
  [
    /\bNOREPLICAS\b/,
    "it refuses writes for lack of a replica (NOREPLICAS), and may have been replaced by one. Bring a replica back, and run two so that one can restart. If this is surely the only master, run `CONFIG SET min-replicas-to-write 0` on it",
  ],
  [/\bOOM\b/, "it is full (OOM). Raise its `maxmemory`"],
  [/unknown command .time./i, "it does not know TIME. If this is a Sentinel, write redis+sentinel:// in --redis"],
  [/\bREADONLY\b/, "it is a replica (READONLY). Give --redis the master's address, or Sentinel's"],
];

const TLS_FIXES: [pattern: RegExp, fix: string][] = [
  [/altnames|cert's/, "Give --redis a host name that the certificate holds"],
  [/certificate (has expired|is not yet valid)/, "Renew Redis's certificate, or correct this machine's clock"],
  [/alert.*certificate/, "Redis wants a client certificate, which is not supported. Set `tls-auth-clients no`"],
  [/certificate/, "Give the certificate of its CA in NODE_EXTRA_CA_CERTS"],
  [/wrong version number|packet length too long/, "If Redis does not use TLS, write redis:// in --redis"],
];

/** Whether the Redis user may not run the command. Any other failure, such as an outage, says nothing about that. */
export const isDenial = ({ message }: Error): boolean => /NOPERM|unknown command/.test(message);

export function explain(error: Error): string {
  if (error instanceof AggregateError) return explain(error.errors[0]);
  const last = /^All sentinels are unreachable.*?(?:Last error: (.*))?$/s.exec(error.message);
  if (last)
    return `no Sentinel named a master${last[1] ? ` (${last[1].replace(/\.$/, "")})` : ""}. Check the addresses, the master's name and sentinelPassword in --redis`;
  const meaning = CAUSES.find(([pattern]) => pattern.test(error.message))?.[1];
  const fix = TLS_FIXES.find(([pattern]) => pattern.test(error.message))?.[1];
  return (
    meaning ??
    (fix
      ? `TLS failed: ${error.message.replace(/^.*:SSL routines:\w*:([^:]*).*|[\s:]+$/gs, "$1")}. ${fix}`
      : error.message)
  );
}

/** A peer that disagrees about TLS often only hangs up or stays silent, and the Sentinel client hides the cause. */
export function hintAtStart(message: string, { options: { tls } }: RedisAddress): string {
  if (!/ECONNRESET|EPIPE|ETIMEDOUT|Connection is closed|no answer$/.test(message)) return "";
  const hint = tls
    ? "Check that this port uses TLS, that it asks for no client certificate, and that a private CA is in NODE_EXTRA_CA_CERTS"
    : "If this port uses TLS, write rediss:// in --redis";
  return `${message.endsWith(".") ? "" : "."} ${hint}`;
}
