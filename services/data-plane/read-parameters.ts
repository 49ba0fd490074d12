import { LIMITS } from "../core/limits.ts";
import { unlessRefused } from "../core/refusal.ts";
import { readBody, type StripeRequest } from "../core/request/request.ts";
import { collectBody, overLimit } from "../runtime/body.ts";
import type { Exchange } from "./exchange.ts";

export function hasBody({ headers }: StripeRequest): boolean {
  return headers.transferEncoding !== undefined || Number(headers.contentLength) > 0;
}

/** Reads a form or JSON body into the request's parameters, and returns its bytes. */
export async function readParameters({ incoming, share }: Exchange, request: StripeRequest): Promise<Buffer> {
  if (Number(request.headers.contentLength) > LIMITS.bodyBytes) throw overLimit(LIMITS.bodyBytes);
  const body = await collectBody(incoming, LIMITS.bodyBytes, (bytes) => share.hold(bytes));
  unlessRefused(readBody(request, body));
  return body;
}
