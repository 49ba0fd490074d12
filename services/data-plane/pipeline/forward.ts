import { KIB } from "../../core/limits.ts";
import type { UpstreamResult } from "../../core/money/settlement.ts";
import { unlessRefused } from "../../core/refusal.ts";
import { withAdditions, withClientSecret } from "../../core/request/rewrite.ts";
import { actingAsHeaders } from "../../runtime/stripe/look-up.ts";
import type { UpstreamRequest } from "../../runtime/stripe/upstream.ts";
import type { Plane } from "../plane.ts";
import type { Answer } from "./call.ts";
import { judgeRequest } from "./judge.ts";
import { lastCheck, withLastByteChecked } from "./last-check.ts";
import { addedAccount, clear } from "./look-up.ts";
import { ReplyReceiver, type UpstreamExchange } from "./reply.ts";
import type { Reserved } from "./reserve.ts";

export interface Forwarded extends Reserved {
  readonly exchange: UpstreamExchange;
  /** Present if the answer needs no filter. */
  readonly result: (UpstreamResult & { readonly answer: Answer | undefined }) | undefined;
}

/** A body up to this size is handed to the kernel in the same tick as the check before it. */
const ONE_WRITE_BYTES = 16 * KIB;

function upstreamHeaders(reserved: Reserved): string[] {
  const { admission, request, verdict } = reserved;
  const { account, version } = verdict.plan;
  const headers = ["authorization", `Bearer ${admission.stripeKey}`, "accept-encoding", "identity"].concat(
    request.headers.passed,
  );
  if (account) headers.push(...actingAsHeaders(addedAccount(verdict.plan)));
  if (version) headers.push("stripe-version", version);
  return headers;
}

/** Rewriting takes longer the larger the request is. */
const isRewritten = ({ request, verdict }: Reserved): boolean =>
  verdict.additions.length > 0 || request.operation.host === "connect";

function bufferedRequest(reserved: Reserved, body: Buffer | undefined, check: () => void): UpstreamRequest {
  const { request, admission, verdict } = reserved;
  const headers = upstreamHeaders(reserved);
  const added = unlessRefused(withAdditions(request, body, verdict.additions));
  if (added.contentType) {
    const given = headers.findIndex((item, index) => index % 2 === 0 && item === "content-type");
    headers.splice(given < 0 ? headers.length : given, 2, "content-type", added.contentType);
  }
  const outgoing = request.operation.host === "connect" ? withClientSecret(added, admission.stripeKey) : added;
  if (!outgoing.body || outgoing.body.length <= ONE_WRITE_BYTES)
    return { method: request.method, path: outgoing.target, headers, body: outgoing.body };
  headers.push("content-length", String(outgoing.body.length));
  return { method: request.method, path: outgoing.target, headers, body: withLastByteChecked([outgoing.body], check) };
}

function streamedRequest(reserved: Reserved, chunks: AsyncIterable<Buffer>, check: () => void): UpstreamRequest {
  const { method, target, headers } = reserved.request;
  const length = headers.contentLength ? ["content-length", headers.contentLength] : [];
  return {
    method,
    path: target,
    headers: [...upstreamHeaders(reserved), ...length],
    body: withLastByteChecked(chunks, check),
  };
}

async function* followedBy(chunks: AsyncIterable<Buffer>, atEnd: () => void): AsyncGenerator<Buffer> {
  yield* chunks;
  atEnd();
}

/** Sends the request with the real key. It does not throw: a failure is part of the exchange, which is recorded too. */
export async function forward(plane: Plane, reserved: Reserved): Promise<Forwarded> {
  const { request, body } = reserved;
  let latest = reserved;
  const check = (): void => lastCheck(plane, latest);
  // Fields may follow the file, so a large upload is judged again at its end.
  const judgeAgain = (): void => {
    latest = { ...reserved, verdict: clear(judgeRequest(reserved)).verdict };
  };
  const receiver = new ReplyReceiver(reserved, check);
  let exchange: UpstreamExchange;
  try {
    let outgoing: UpstreamRequest;
    if (body !== undefined && !Buffer.isBuffer(body))
      outgoing = streamedRequest(reserved, followedBy(body, judgeAgain), check);
    else if (isRewritten(reserved))
      outgoing = await reserved.call.share.inTurn(() => bufferedRequest(reserved, body, check));
    else outgoing = bufferedRequest(reserved, body, check);
    await plane.upstream.send(request.operation.host, outgoing, receiver);
    exchange = receiver.finish();
  } catch (thrown) {
    exchange = receiver.fail(thrown);
  }
  await plane.turnEnd.wait();
  const { reply } = exchange;
  const result = "body" in reply ? { status: reply.status, mayStillMove: false, answer: reply } : undefined;
  // Node 20 is slow to add a field after a spread.
  return { exchange, result, ...latest };
}
