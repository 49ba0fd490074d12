// The front that agents talk to: MCP's Streamable HTTP, without sessions. Every request needs a credential.
import type { IncomingHttpHeaders } from "node:http";
import type { Credential } from "../../core/credential/credential.ts";
import { isPerson } from "../../core/identity/person.ts";
import { LIMITS } from "../../core/limits.ts";
import { isLoopbackUrl } from "../../core/network/addresses.ts";
import { isObject, valueAt } from "../../core/objects/object.ts";
import { addressCheck } from "../../core/policy/restrictions/cidrs.ts";
import { malformed, overLimit, Refusal, tooLarge, unlessRefused } from "../../core/refusal.ts";
import { methodNotAllowed, uncachedAnswer } from "../own-answers.ts";
import { type Authenticated, admissionNow, authenticate } from "../pipeline/authenticate.ts";
import type { Answer, Call } from "../pipeline/call.ts";
import { type Outcome, toOutcome, toRefusal } from "../pipeline/outcome.ts";
import { record } from "../pipeline/record.ts";
import type { Plane } from "../plane.ts";

export const isMcp = (target: string): boolean => target.startsWith("/mcp") && /^\/mcp\/?(\?|$)/.test(target);

export const FOREIGN_ORIGIN = new Refusal(
  "address_not_allowed",
  "A web page may not call /mcp: the request has a foreign Origin.",
);
const MAX_MESSAGE_VALUES = 500;
const PASSED_HEADERS = /^(accept|content-type|mcp-.*)$/;

/** The proxy serves no page. An Origin that merely equals Host may be a stranger's name that was rebound to this address. */
function hasForeignOrigin({ origin, host }: IncomingHttpHeaders): boolean {
  if (origin === undefined) return false;
  const url = URL.parse(origin);
  return !url || url.host !== host || !isLoopbackUrl(url);
}

/** The SDK allocates an error for each value that it rejects. A tool's arguments count, but `readInput` bounds their content. */
function checkValueCount(message: object): void {
  const toolArguments = valueAt(message, ["params", "arguments"]);
  const containers = [message];
  let values = 0;
  for (const container of containers) {
    const children = Object.values(container);
    values += children.length;
    if (values > MAX_MESSAGE_VALUES)
      throw tooLarge(`A message can have at most ${MAX_MESSAGE_VALUES} values, besides those in a tool's arguments.`);
    if (container !== toolArguments) containers.push(...children.filter(isObject));
  }
}

async function readMessage({ body, share, headers }: Call): Promise<unknown> {
  if (Number(unlessRefused(headers).contentLength) > LIMITS.bodyBytes) throw overLimit(LIMITS.bodyBytes);
  const bytes = await body?.whole(LIMITS.bodyBytes);
  // Count the copies too: the text, the parsed value and the encoded request.
  unlessRefused(share.hold(4 * (bytes?.length ?? 0)));
  const message: unknown = await share.inTurn(() => {
    try {
      return JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(bytes));
    } catch {
      return undefined;
    }
  });
  if (!isObject(message)) throw malformed("The body must be one JSON-RPC message, in UTF-8.");
  if (Array.isArray(message)) throw malformed("The body must be one JSON-RPC message. Batches are not supported.");
  checkValueCount(message);
  return message;
}

/** A token may lapse while its message arrives. Only a 401 makes the client get another, so a tool's result will not do. */
function requireValidToken(plane: Plane, call: Call, credential: Credential): void {
  const now = admissionNow(plane, call, credential);
  if (now instanceof Refusal && now.status === 401 && now.reason !== "credential_revoked") throw now;
}

async function serve(
  plane: Plane,
  { call, admission, ...given }: Authenticated,
  headers: IncomingHttpHeaders,
): Promise<Answer> {
  if (hasForeignOrigin(headers)) throw FOREIGN_ORIGIN;
  unlessRefused(call.headers);
  const credential = unlessRefused(given.credential ?? admission) as Credential;
  unlessRefused(call.share.enter());
  const message = call.method === "POST" ? await readMessage(call) : undefined;
  if (isPerson(credential)) requireValidToken(plane, call, credential);
  // A tool's call is judged by the pipeline, and its refusal is a result that the model can read.
  if (!isObject(message) || message.method !== "tools/call") {
    if (admission instanceof Refusal && admission.status === 401) throw admission;
    unlessRefused(addressCheck(credential.terms.policy)(call.clientAddress));
  }
  if (call.method !== "POST") return methodNotAllowed("POST");

  const disconnected = new AbortController();
  call.caller.follow({ abort: () => disconnected.abort() });
  const passed = Object.entries(headers).flatMap(([name, value]) =>
    PASSED_HEADERS.test(name) ? [[name, String(value)]] : [],
  );
  const request = new Request("http://localhost/mcp", { method: "POST", headers: passed as [string, string][] });
  const { credentialText, clientAddress } = call;
  // A client with no HTTP of its own, such as one on stdio, puts it into the message.
  const traceparent = [valueAt(message, ["params", "_meta", "traceparent"]), headers.traceparent].find(
    (value) => typeof value === "string",
  );
  const mcp = { plane, credential, credentialText, clientAddress, traceparent, disconnected: disconnected.signal };
  const { answerMessage } = await import("./server.ts");
  const response = await call.share.inTurn(() => answerMessage(mcp, request, message));
  const body = Buffer.from(await response.arrayBuffer());
  return uncachedAnswer(response.status, response.headers.get("content-type"), body);
}

export async function handleMcp(
  plane: Plane,
  given: Call,
  headers: IncomingHttpHeaders,
): Promise<Pick<Outcome, "ending">> {
  const startedAtMs = performance.now();
  const call: Call = { ...given, via: "mcp" };
  const authenticated = authenticate(plane, call, call.credentialText);
  const ending = await serve(plane, authenticated, headers).catch((thrown) => toRefusal(plane, authenticated, thrown));
  call.caller.serve();
  if (!(ending instanceof Refusal)) return { ending };
  return record(plane, toOutcome(authenticated, ending, plane.clock(), performance.now() - startedAtMs));
}
