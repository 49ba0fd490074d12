// The front that Stripe's SDKs talk to: it turns each HTTP request into a call, and its outcome into a response.
import type { IncomingMessage, ServerResponse } from "node:http";
import { MIB } from "../../core/limits.ts";
import { clientAddress } from "../../core/network/addresses.ts";
import { Refusal } from "../../core/refusal.ts";
import { credentialIn, readHeaders } from "../../core/request/headers.ts";
import { Share } from "../../runtime/capacity.ts";
import { approvalReport, POLL_PATH, reportAsJson } from "../approvals/answers.ts";
import { handleMcp, isMcp } from "../mcp/front.ts";
import { handleSignIn, isSignIn } from "../mcp/sign-in/front.ts";
import { jsonAnswer } from "../own-answers.ts";
import { type AnswerSink, type Call, Caller } from "../pipeline/call.ts";
import { handleLocally } from "../pipeline/local.ts";
import type { Outcome } from "../pipeline/outcome.ts";
import { handle } from "../pipeline/pipeline.ts";
import type { Plane } from "../plane.ts";
import { isAuthorizeLink, redirectToStripe } from "./authorize.ts";
import { requestBody } from "./body.ts";
import { answerRefusal } from "./errors.ts";

const PIECE_BYTES = MIB;

/** Resolves when more may be written. If the client leaves instead, it never resolves, and is garbage collected. */
function write(response: ServerResponse, chunk: Buffer): Promise<void> | undefined {
  return response.write(chunk) ? undefined : new Promise((resolve) => response.once("drain", resolve));
}

class ResponseSink implements AnswerSink {
  constructor(private readonly response: ServerResponse) {}

  begin(status: number, headers: string[]): void {
    this.response.writeHead(status, headers);
  }

  write(chunk: Buffer): Promise<void> | undefined {
    return write(this.response, chunk);
  }
}

function toCall({ capacity, trustedProxies }: Plane, incoming: IncomingMessage, response: ServerResponse): Call {
  const share = new Share(capacity);
  const headers = readHeaders(incoming.rawHeaders);
  const read = headers instanceof Refusal ? undefined : headers;
  return {
    method: incoming.method as string,
    target: incoming.url as string,
    headers,
    credentialText: credentialIn(read?.authorization),
    clientAddress: clientAddress(incoming.socket.remoteAddress ?? "unknown", read?.forwardedFor, trustedProxies),
    body: read && requestBody(incoming, read, share),
    sink: new ResponseSink(response),
    caller: new Caller(),
    share,
  };
}

/** Calls back when the client has its answer or has left. It may call back more than once. */
function onClose({ socket }: IncomingMessage, response: ServerResponse, listener: () => void): void {
  response.on("close", listener);
  if (response.socket) return;
  // A pipelined request's answer waits its turn, and is not told if the connection closes meanwhile.
  socket.setMaxListeners(0).on("close", listener);
  response.once("socket", () => socket.off("close", listener));
}

/** TLS encrypts all of a write at once, so a large body goes in pieces. */
async function endInPieces(response: ServerResponse, body: Buffer, share: Share): Promise<void> {
  for (let at = 0; at < body.length; at += PIECE_BYTES)
    await share.inTurn(() => write(response, body.subarray(at, at + PIECE_BYTES)));
  response.end();
}

/** `GET /proxy/approvals/{id}`. */
async function poll(plane: Plane, call: Call): Promise<Pick<Outcome, "ending">> {
  const [id = ""] = call.target.slice(POLL_PATH.length).split("?");
  const report = await handleLocally(plane, call, "approval", (admission) => approvalReport(plane, admission, id));
  call.caller.serve();
  return { ending: report instanceof Refusal ? report : jsonAnswer(reportAsJson(report)) };
}

function route(
  plane: Plane,
  call: Call,
  incoming: IncomingMessage,
  response: ServerResponse,
): Promise<Pick<Outcome, "ending">> {
  if (isMcp(call.target)) return handleMcp(plane, call, incoming.headers);
  if (isSignIn(call.target)) return handleSignIn(plane, call, incoming.headers, response);
  if (isAuthorizeLink(call)) return redirectToStripe(call);
  return call.target.startsWith(POLL_PATH) && call.method === "GET" ? poll(plane, call) : handle(plane, call);
}

function answer(incoming: IncomingMessage, response: ServerResponse, call: Call, ending: Outcome["ending"]): void {
  if (ending instanceof Refusal) {
    // Break the connection, so that a partial answer is not taken for a complete one.
    if (response.headersSent) response.destroy();
    else answerRefusal(incoming, response, ending, call.share);
  } else if (ending) {
    if (!response.headersSent) response.writeHead(ending.status, ending.headers);
    if (ending.body.length <= PIECE_BYTES) response.end(ending.body);
    else endInPieces(response, ending.body, call.share).catch(() => response.destroy());
  }
}

export async function serveRequest(plane: Plane, incoming: IncomingMessage, response: ServerResponse): Promise<void> {
  const call = toCall(plane, incoming, response);
  const { caller, share } = call;
  // Buffers count until the pipeline has ended and the client has read its answer.
  onClose(incoming, response, () => (caller.state === "served" ? share.release() : caller.leave()));
  const { ending } = await route(plane, call, incoming, response);
  if (caller.state === "left") return share.release();
  try {
    answer(incoming, response, call, ending);
  } catch (error) {
    plane.log(`unexpected error: an answer could not be written: ${(error as NodeJS.ErrnoException).code}`);
    response.destroy();
  }
}
