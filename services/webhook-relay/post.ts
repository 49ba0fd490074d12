import { type LookupAddress, type LookupAllOptions, lookup } from "node:dns";
import type { LookupFunction } from "node:net";
import { Agent } from "undici";
import { SECOND_MS } from "../core/time.ts";
import { checkTargetUrl, isForbiddenAddress } from "../core/webhooks/target.ts";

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

/** Posts to receivers. It follows no redirect. */
export class Poster {
  readonly #agent = new Agent({ connect: { lookup: guardedLookup(lookup) } });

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
