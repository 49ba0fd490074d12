import { readFileSync } from "node:fs";
import { createServer } from "node:https";
import { MINUTE_MS } from "../../services/core/time.ts";
import type { Certificate } from "../support/certificate.ts";
import { listenOnLoopback } from "../support/listen.ts";
import { delayingRelay } from "./delaying-relay.ts";

export const ROUND_TRIP_MS = 80;
export const CUSTOMER_ID = "cus_1";

const OWNED = { customer: CUSTOMER_ID, livemode: false };
const PAID = { amount: 5000, amount_captured: 5000, amount_refunded: 0, currency: "usd", status: "succeeded" };

/** By the prefix of the id. Every object exists, and is the one customer's. */
const OBJECTS: Record<string, (id: string) => object> = {
  cus: () => ({ object: "customer" }),
  card: () => ({ object: "card", ...OWNED }),
  ch: () => ({ object: "charge", ...OWNED, ...PAID }),
  in: () => ({ object: "invoice", ...OWNED, currency: "usd", status: "open" }),
  pm: () => ({ object: "payment_method", ...OWNED }),
  si: (id) => ({ object: "subscription_item", subscription: `sub_${id}` }),
  sub: () => ({ object: "subscription", ...OWNED, currency: "usd", status: "active" }),
};

function answerFor(path: string): object {
  const id = path.split("?")[0]?.split("/").at(-1) ?? "";
  if (id === "refunds") return { id: "re_1", object: "refund", amount: 100, currency: "usd", status: "succeeded" };
  return { id, ...OBJECTS[id.split("_")[0] ?? ""]?.(id) };
}

export interface DistantStripe {
  url: string;
  /** The requests that it has seen. */
  calls(): number;
  close(): void;
}

/** A stand-in for Stripe over TLS, a round trip away. It closes a connection that is idle for a minute, with no hint. */
export async function startDistantStripe({ cert, key }: Certificate): Promise<DistantStripe> {
  let calls = 0;
  const options = { cert: readFileSync(cert), key: readFileSync(key), keepAliveTimeout: MINUTE_MS };
  const server = createServer(options, (request, response) => {
    calls++;
    response.setHeader("content-type", "application/json").setHeader("connection", "keep-alive");
    request.resume().on("end", () => response.end(JSON.stringify(answerFor(request.url ?? ""))));
  }).setTimeout(MINUTE_MS);
  const relay = delayingRelay(await listenOnLoopback(server.unref()), ROUND_TRIP_MS);
  return {
    url: `https://127.0.0.1:${await listenOnLoopback(relay.unref())}`,
    calls: () => calls,
    close() {
      relay.close();
      server.close().closeAllConnections();
    },
  };
}
