import { type LookupAddress, type LookupAllOptions, lookup } from "node:dns";
import type { LookupFunction, Socket } from "node:net";
import { Agent, buildConnector } from "undici";
import { SECOND_MS } from "../core/time.ts";
import { checkTargetUrl, isForbiddenAddress } from "../core/webhooks/target.ts";
import { type Egress, endpointOf, proxyFor } from "../runtime/egress/egress.ts";
import { throughTunnel } from "../runtime/egress/tunnel.ts";

const ATTEMPT_TIMEOUT_MS = 15 * SECOND_MS;

type Resolver = (
  host: string,
  options: LookupAllOptions,
  done: (error: Error | null, addresses: LookupAddress[]) => void,
) => void;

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

/** Posts to receivers. It follows no redirect. */
export class Poster {
  readonly #agent: Agent;

  constructor(egress?: Egress, resolve: Resolver = lookup) {
    this.#agent = new Agent({ connect: guardedConnector(egress, resolve) });
  }

  /** Throws unless the receiver answers 2xx. */
  async post(target: string, body: string, signature: string): Promise<void> {
    const { origin, pathname, search } = checkTargetUrl("url", target);
    const headers = {
      "content-type": "application/json; charset=utf-8",
      "stripe-signature": signature,
      "user-agent": "stripe-proxy",
    };
    const answer = await this.#agent.request({
      origin,
      path: pathname + search,
      method: "POST",
      headers,
      body,
      signal: AbortSignal.timeout(ATTEMPT_TIMEOUT_MS),
    });
    await answer.body.dump().catch(() => {});
    if (answer.statusCode >= 300) throw new Error(`the receiver answered ${answer.statusCode}`);
  }

  close(): Promise<void> {
    return this.#agent.destroy();
  }
}
