import { STATUS_CODES } from "node:http";
import type { Socket } from "node:net";
import { LIMITS } from "../core/limits.ts";
import { malformed, Refusal, tooLarge } from "../core/refusal.ts";
import { withoutSecrets } from "../core/text.ts";
import { SECOND_MS } from "../core/time.ts";
import { answerJson } from "../runtime/listening/body.ts";
import { UpstreamFault } from "../runtime/stripe/upstream.ts";
import type { Exchange, Plane } from "./exchange.ts";

/** OAuth clients know only the standard's codes. */
const OAUTH_CODES: Record<number, string> = { 401: "invalid_client", 403: "invalid_scope" };

function headersOf({
  reason,
  details: { retry = false, retryAfterMs, missingGrants },
}: Refusal): Record<string, string> {
  return {
    "Stripe-Proxy-Reason": reason,
    "Stripe-Should-Retry": String(retry),
    ...(missingGrants && { "Stripe-Proxy-Missing-Grants": missingGrants.join(",") }),
    ...(retryAfterMs !== undefined && { "Retry-After": String(Math.max(1, Math.ceil(retryAfterMs / SECOND_MS))) }),
  };
}

/** In Stripe's shape, so that each SDK raises its usual exception. v2 clients choose it by the type. */
function bodyOf({ status, reason, message }: Refusal, url: string): object {
  if (url.startsWith("/oauth/")) return { error: OAUTH_CODES[status] ?? "invalid_request", error_description: message };
  const type =
    status >= 500 ? "api_error" : status === 429 && url.startsWith("/v2/") ? "rate_limit" : "invalid_request_error";
  return { error: { type, code: reason, message } };
}

/** Once a write has been sent, only an idempotency key makes a repeat safe; a reused OAuth code ends the connection. */
function mayRepeat({ sent, request, isOAuth }: Exchange): boolean {
  return !sent || request?.operation.access === "read" || (!isOAuth && Boolean(request?.headers.idempotencyKey));
}

function refusalOf(exchange: Exchange, thrown: unknown): Refusal {
  const retry = mayRepeat(exchange);
  if (thrown instanceof Refusal)
    return retry ? thrown : new Refusal(thrown.reason, thrown.message, { ...thrown.details, retry });
  if (!(thrown instanceof UpstreamFault))
    exchange.plane.log(`unexpected error: ${withoutSecrets((thrown as Error).stack ?? String(thrown))}`);
  const { what, timedOut } = thrown instanceof UpstreamFault ? thrown : new UpstreamFault("an error in the proxy");
  const outcome = exchange.sent ? "It may have acted on the request." : "The request was not sent.";
  return timedOut
    ? new Refusal("upstream_timeout", `Stripe did not answer in time. ${outcome}`, { retry })
    : new Refusal("upstream_unreachable", `The call to Stripe failed: ${what}. ${outcome}`, { retry });
}

/** The one way from anything that a stage throws to an answer. */
export function refuse(exchange: Exchange, thrown: unknown): void {
  const { incoming, response } = exchange;
  // The fault is then only the abort that the client's leaving caused.
  if (exchange.closed && thrown instanceof UpstreamFault) return;
  const refusal = refusalOf(exchange, thrown);
  exchange.refusal = refusal;
  // Half an answer must not pass for a whole one.
  if (response.headersSent) response.destroy();
  else answerJson(incoming, response, refusal.status, headersOf(refusal), bodyOf(refusal, incoming.url as string));
}

const PARSER_REFUSALS: Record<string, Refusal> = {
  HPE_HEADER_OVERFLOW: tooLarge(`The URL and headers may take ${LIMITS.headerBytes / 1024} KiB.`),
  ERR_HTTP_REQUEST_TIMEOUT: malformed("The request did not arrive in time."),
};
const NOT_HTTP = malformed("The request is not valid HTTP/1.1.");
const CLOSE_AFTER_MS = SECOND_MS;

/** For what Node's parser rejects. `answering` is set if the connection is in the middle of another answer. */
export function refuseConnection(
  { audit }: Plane,
  { code = "" }: NodeJS.ErrnoException,
  socket: Socket,
  answering: boolean,
): void {
  if (socket.writableEnded) return;
  const refusal = PARSER_REFUSALS[code] ?? (code.startsWith("HPE_") ? NOT_HTTP : undefined);
  if (!refusal || answering || !socket.writable || socket.bytesRead === 0) {
    socket.destroy();
    return;
  }
  const { status, reason } = refusal;
  const body = JSON.stringify(bodyOf(refusal, ""));
  const headers = {
    ...headersOf(refusal),
    "Content-Type": "application/json",
    "Content-Length": Buffer.byteLength(body),
    Connection: "close",
  };
  socket.end(
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${Object.entries(headers)
      .map(([name, value]) => `${name}: ${value}\r\n`)
      .join("")}\r\n${body}`,
  );
  setTimeout(() => socket.destroy(), CLOSE_AFTER_MS).unref();
  audit.write({ type: "request", verdict: "refused", reason, status, client_address: socket.remoteAddress });
}
