import type { LookupAddress } from "node:dns";
import { EventEmitter } from "node:events";
import type { LookupFunction, Socket } from "node:net";
import { LRUCache } from "lru-cache";
import { buildConnector, Pool } from "undici";
import { SECOND_MS } from "../../core/time.ts";
import { checkTargetUrl, isForbiddenAddress } from "../../core/webhooks/target.ts";
import { type Egress, endpointOf, proxyFor } from "./egress.ts";
import { type Resolver, sparingResolver } from "./resolver.ts";
import { throughTunnel } from "./tunnel.ts";

const ATTEMPT_TIMEOUT_MS = 15 * SECOND_MS;
const TOO_SLOW = new Error("the receiver took over 15 seconds");
/** Connections are kept only for this many of the latest origins, or one event for all would leave thousands idle. */
const KEPT_ORIGINS = 1024;

/** Judges the very addresses that the socket will use, so a name cannot change between the check and the connection. */
export function guardedLookup(resolve: Resolver): LookupFunction {
  return (host, options, done) =>
    resolve(host, { ...options, all: true }, (error, addresses) => {
      const [first] = error ? [] : addresses;
      if (!first) return done(error ?? new Error("the name has no address"), "");
      if (addresses.some(({ address }) => isForbiddenAddress(address)))
        return done(new Error("the name leads to a link-local address"), "");
      return options.all ? done(null, addresses) : done(null, first.address, first.family);
    });
}

/**
 * An egress proxy is given an address that was judged here, and never the name, which it might resolve to another.
 * The certificate is still checked against the name.
 */
function guardedConnector(egress: Egress | undefined, resolve: Resolver): buildConnector.connector {
  const guarded = guardedLookup(resolve);
  const connect = buildConnector({ lookup: guarded });
  return (options, done) => {
    const proxy = proxyFor(egress, options);
    if (!proxy) return connect(options, done);
    const { host, port } = endpointOf(options);
    const tryEach = ([first, ...rest]: LookupAddress[]): Socket =>
      throughTunnel(proxy, { host: (first as LookupAddress).address, port }, (httpSocket) => {
        const next: buildConnector.Callback = (...result) => (result[0] && rest[0] ? tryEach(rest) : done(...result));
        // The connector returns its socket, though its type does not say so.
        return connect({ ...options, httpSocket }, next) as unknown as Socket;
      });
    guarded(host, { all: true }, (error, addresses) =>
      // Many proxies have no route for IPv6.
      error ? done(error, null) : tryEach((addresses as LookupAddress[]).toSorted((a, b) => a.family - b.family)),
    );
  };
}

export interface Receiver {
  /** Without a user or password. */
  url: string;
  /** The header for basic authentication. */
  authorization?: string;
}

/** Posts JSON to receivers. It follows no redirect. */
export class Poster {
  readonly #pools: LRUCache<string, Pool>;
  readonly #closing = new Set<Pool>();

  constructor(egress?: Egress, resolve?: Resolver) {
    const connect = guardedConnector(egress, sparingResolver(resolve));
    this.#pools = new LRUCache({
      max: KEPT_ORIGINS,
      memoMethod: (origin) => new Pool(origin, { connect }),
      dispose: (pool) => {
        this.#closing.add(pool);
        pool.close(() => this.#closing.delete(pool));
      },
    });
  }

  /** Throws unless the receiver answers 2xx. */
  async post({ url, authorization }: Receiver, body: Buffer, signature?: string): Promise<void> {
    const { origin, pathname, search } = checkTargetUrl("url", url);
    const headers = {
      "content-type": "application/json; charset=utf-8",
      "stripe-signature": signature,
      "user-agent": "stripe-proxy",
      authorization,
    };
    // undici takes an emitter for a signal, and AbortSignal.timeout would hold memory long after the attempt.
    const signal = Object.assign(new EventEmitter(), { reason: TOO_SLOW });
    let timer: NodeJS.Timeout | undefined;
    // It heeds the signal only once it is connected.
    const late = new Promise<never>((_, reject) => {
      timer = setTimeout(() => {
        signal.emit("abort");
        reject(TOO_SLOW);
      }, ATTEMPT_TIMEOUT_MS);
    });
    try {
      const request = { path: pathname + search, method: "POST", headers, body, signal };
      const answer = await Promise.race([late, this.#pools.memo(origin).request(request)]);
      await answer.body.dump().catch(() => {});
      if (answer.statusCode >= 300) throw new Error(`the receiver answered ${answer.statusCode}`);
    } finally {
      clearTimeout(timer);
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.#pools.values(), ...this.#closing].map((pool) => pool.destroy()));
  }
}
