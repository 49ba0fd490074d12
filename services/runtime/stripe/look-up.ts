import { LIMITS } from "../../core/limits.ts";
import type { ReadObject, StripeObject } from "../../core/ownership/ownership.ts";
import { Refusal } from "../../core/refusal.ts";
import { type Flow, type Upstream, UpstreamFault } from "./upstream.ts";

export const KEY_REJECTED = new Refusal(
  "upstream_key_rejected",
  "Stripe rejected the proxy's own key, not your credential. Ask the proxy's operator to replace it.",
);

/** To the key that asks, the object does not exist. */
const NOT_THERE = new Set([400, 403, 404]);

async function get(
  upstream: Upstream,
  path: string,
  headers: string[],
  beforeSend: (flow: Flow) => void,
): Promise<StripeObject | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  let status = 0;
  await upstream.send(
    "api",
    { method: "GET", path, headers },
    {
      beforeSend,
      onHead(code) {
        status = code;
      },
      onData(chunk) {
        size += chunk.length;
        if (size > LIMITS.filteredResponseBytes) throw new UpstreamFault("an object was too large to check");
        chunks.push(chunk);
      },
    },
  );
  if (status === 401) throw KEY_REJECTED;
  if (status !== 200 && !NOT_THERE.has(status)) throw new UpstreamFault(`a look-up got status ${status}`);
  try {
    const value = JSON.parse(Buffer.concat(chunks).toString());
    return status === 200 ? value : undefined;
  } catch {
    throw new UpstreamFault("a look-up got an answer that is not JSON");
  }
}

/** Reads objects for one request or event, each at most once. `accountHeaders` say whose they are. */
export function objectReader(
  upstream: Upstream,
  stripeKey: string,
  accountHeaders: Record<string, string | undefined>,
  beforeSend: (flow: Flow) => void,
): ReadObject {
  const given = Object.entries(accountHeaders).flatMap(([name, value]) => (value === undefined ? [] : [name, value]));
  const headers = ["authorization", `Bearer ${stripeKey}`, "user-agent", "stripe-proxy", ...given];
  const known = new Map<string, Promise<StripeObject | undefined>>();
  return (path) => {
    const object = known.get(path) ?? get(upstream, path, headers, beforeSend);
    known.set(path, object);
    return object;
  };
}
