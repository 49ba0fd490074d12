import { LIMITS } from "../core/limits.ts";
import { unlessRefused } from "../core/refusal.ts";
import { readBody, type StripeRequest } from "../core/request/request.ts";
import { collectBody, overLimit } from "../runtime/listening/body.ts";
import type { Exchange } from "./exchange.ts";

export function hasBody({ headers }: StripeRequest): boolean {
  return headers.transferEncoding !== undefined || Number(headers.contentLength) > 0;
}

/** Reads a form or JSON body into the request's parameters, and returns its bytes. */
export async function readParameters({ incoming, share }: Exchange, request: StripeRequest): Promise<Buffer> {
  const length = Number(request.headers.contentLength);
  if (length > LIMITS.bodyBytes) throw overLimit(LIMITS.bodyBytes);
  // Most bodies come in the same packet as their headers, and are there a moment later with no timer or listener.
  await Promise.resolve();
  const arrived = incoming.readableLength === length;
  const body: Buffer = arrived
    ? incoming.read()
    : await collectBody(incoming, LIMITS.bodyBytes, (bytes) => share.hold(bytes));
  // It is held a second time as text.
  unlessRefused(share.hold(body.length * (arrived ? 2 : 1)) ?? readBody(request, body));
  return body;
}
