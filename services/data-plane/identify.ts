import { clientAddress } from "../core/addresses.ts";
import { Refusal, unlessRefused } from "../core/refusal.ts";
import { credentialIn, readHeaders } from "../core/request/headers.ts";
import { identify, type StripeRequest } from "../core/request/request.ts";
import type { Exchange } from "./exchange.ts";

/**
 * Reads the request line and the headers. A bad URL is returned rather than thrown: a bad credential is reported
 * first, and yet is logged with its operation.
 */
export function readHead(exchange: Exchange): { credentialText: string; identified: StripeRequest | Refusal } {
  const { incoming, plane } = exchange;
  const peer = incoming.socket.remoteAddress ?? "unknown";
  exchange.clientAddress = peer;
  const headers = unlessRefused(readHeaders(incoming.rawHeaders));
  exchange.clientAddress = clientAddress(peer, headers.forwardedFor, plane.trustedProxies);
  const identified = identify(incoming.method as string, incoming.url as string, headers, exchange.clientAddress);
  if (!(identified instanceof Refusal)) exchange.request = identified;
  return { credentialText: credentialIn(headers.authorization), identified };
}
