import type { Admission } from "../core/gate.ts";
import type { Plan } from "../core/policy/restriction.ts";
import { unlessRefused } from "../core/refusal.ts";
import type { StripeRequest } from "../core/request/request.ts";
import { type Outgoing, withAdditions, withClientSecret } from "../core/request/rewrite.ts";
import type { Call } from "../runtime/stripe/upstream.ts";
import { recheck } from "./authenticate.ts";
import type { Exchange } from "./exchange.ts";
import { needsFilter } from "./filter.ts";
import { type Answer, AnswerReceiver } from "./receive.ts";

/** A body up to this size is handed to the kernel in the same tick as the check before it. */
const ONE_WRITE_BYTES = 16 * 1024;

export type Body = Buffer | AsyncIterable<Buffer> | undefined;

/** Sends the request with the real key. An answer that needs no filter goes straight on; any other is returned. */
export async function forward(
  exchange: Exchange,
  { stripeKey }: Admission,
  request: StripeRequest,
  plan: Plan,
  body: Body,
): Promise<Answer | undefined> {
  const receiver = new AnswerReceiver(exchange, request, stripeKey, needsFilter(exchange, request, plan));
  const startedAtMs = performance.now();
  try {
    await exchange.plane.upstream.send(
      request.operation.host,
      callFor(exchange, stripeKey, request, plan, body),
      receiver,
    );
  } finally {
    exchange.upstreamMs = performance.now() - startedAtMs;
    exchange.flow = undefined;
  }
  return receiver.finish();
}

function callFor(exchange: Exchange, stripeKey: string, request: StripeRequest, plan: Plan, body: Body): Call {
  const {
    method,
    operation,
    headers: { passed, contentLength },
  } = request;
  const headers = ["authorization", `Bearer ${stripeKey}`, "accept-encoding", "identity", ...passed];
  if (plan.account) headers.push("stripe-account", plan.account);
  if (plan.version) headers.push("stripe-version", plan.version);
  if (body && !Buffer.isBuffer(body)) {
    if (contentLength) headers.push("content-length", contentLength);
    return { method, path: request.target, headers, body: withLastByteChecked(exchange, body) };
  }

  let outgoing: Outgoing = unlessRefused(withAdditions(request, body, plan.additions));
  if (outgoing.contentType) {
    const given = headers.findIndex((item, index) => index % 2 === 0 && item === "content-type");
    headers.splice(given < 0 ? headers.length : given, 2, "content-type", outgoing.contentType);
  }
  if (operation.host === "connect") outgoing = withClientSecret(outgoing, stripeKey);
  if (!outgoing.body || outgoing.body.length <= ONE_WRITE_BYTES)
    return { method, path: outgoing.target, headers, body: outgoing.body };
  headers.push("content-length", String(outgoing.body.length));
  return { method, path: outgoing.target, headers, body: withLastByteChecked(exchange, [outgoing.body]) };
}

/** Stripe cannot act on a body that lacks its last byte, so that byte waits for the rest to drain and for a recheck. */
async function* withLastByteChecked(
  exchange: Exchange,
  chunks: Iterable<Buffer> | AsyncIterable<Buffer>,
): AsyncGenerator<Buffer> {
  try {
    let last: Buffer | undefined;
    for await (const chunk of chunks) {
      if (last) yield last;
      last = chunk;
    }
    if (!last) return;
    yield last.subarray(0, -1);
    recheck(exchange);
    yield last.subarray(-1);
  } catch (cause) {
    throw new Error("the body was refused", { cause });
  }
}
