// The proxy's own errors, as HTTP.
import { type IncomingMessage, type ServerResponse, STATUS_CODES } from "node:http";
import type { Socket } from "node:net";
import { KIB, LIMITS } from "../../core/limits.ts";
import { malformed, type Refusal, tooLarge } from "../../core/refusal.ts";
import { SECOND_MS } from "../../core/time.ts";
import type { Share } from "../../runtime/capacity.ts";
import { answerJson } from "../../runtime/listening/body.ts";
import { isMcp } from "../mcp/front.ts";
import { recordUnreadable } from "../pipeline/record.ts";
import type { Plane } from "../plane.ts";

/** OAuth clients know only the standard's codes. */
const OAUTH_CODES: Record<number, string> = { 401: "invalid_client", 403: "invalid_scope" };

function errorHeaders({
  reason,
  details: { retry = false, retryAfterMs, missingGrants, approvalId },
}: Refusal): Record<string, string> {
  return {
    "Stripe-Proxy-Reason": reason,
    "Stripe-Should-Retry": String(retry),
    ...(missingGrants && { "Stripe-Proxy-Missing-Grants": missingGrants.join(",") }),
    ...(approvalId && { "Stripe-Proxy-Approval": approvalId }),
    ...(retryAfterMs !== undefined && { "Retry-After": String(Math.max(1, Math.ceil(retryAfterMs / SECOND_MS))) }),
  };
}

/** In Stripe's shape, so that each SDK raises its usual exception. v2 clients choose it by the type. */
function errorBody({ status, reason, message, details }: Refusal, url: string): object {
  if (url.startsWith("/oauth/")) return { error: OAUTH_CODES[status] ?? "invalid_request", error_description: message };
  const type =
    status >= 500 ? "api_error" : status === 429 && url.startsWith("/v2/") ? "rate_limit" : "invalid_request_error";
  return { error: { type, code: reason, message, approval_request_id: details.approvalId } };
}

export function answerRefusal(
  incoming: IncomingMessage,
  response: ServerResponse,
  refusal: Refusal,
  share: Share,
): void {
  const body = errorBody(refusal, incoming.url as string);
  const challenge = refusal.status === 401 && isMcp(incoming.url as string) && { "WWW-Authenticate": "Bearer" };
  answerJson(
    incoming,
    response,
    { status: refusal.status, headers: { ...errorHeaders(refusal), ...challenge }, body },
    share,
  );
}

const PARSER_REFUSALS: Record<string, Refusal> = {
  HPE_HEADER_OVERFLOW: tooLarge(`The URL and headers are over the limit of ${LIMITS.headerBytes / KIB} KiB.`),
  ERR_HTTP_REQUEST_TIMEOUT: malformed("The request did not arrive in time."),
};
const NOT_HTTP = malformed("The request is not valid HTTP/1.1.");
const CLOSE_AFTER_MS = SECOND_MS;

/** For what Node's parser rejects. `answering` is set if the connection is in the middle of another answer. */
export function refuseConnection(
  plane: Plane,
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
  const { status } = refusal;
  const body = JSON.stringify(errorBody(refusal, ""));
  const headers = {
    ...errorHeaders(refusal),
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
  recordUnreadable(plane, refusal, socket.remoteAddress);
}
