// `stripe_api_read` and `stripe_api_write`. Each sends a request through the pipeline, and returns its outcome as a tool result.

import { isUtf8 } from "node:buffer";
import type { CallToolResult } from "@modelcontextprotocol/server";
import { requestDetails } from "../../core/activity/request-details.ts";
import { digest } from "../../core/approvals/approval.ts";
import { versionDate } from "../../core/catalog/api-version.ts";
import { isCurrency, moneyInWords } from "../../core/catalog/currencies.ts";
import { CATALOG_VERSIONS } from "../../core/catalog/look-up-versions.ts";
import { getRootId, signedPolicy } from "../../core/credential/credential.ts";
import { isOrganisationKey } from "../../core/credential/stripe-key.ts";
import { isPerson } from "../../core/identity/person.ts";
import { MIB } from "../../core/limits.ts";
import { isObject, parseJson, type StripeObject } from "../../core/objects/object.ts";
import { CUT_SHORT, Refusal, tooLarge } from "../../core/refusal.ts";
import type { StripeRequest } from "../../core/request/request.ts";
import type { Answer } from "../pipeline/call.ts";
import { handle } from "../pipeline/pipeline.ts";
import { encode, findOperation } from "./encode.ts";
import { type FittedResult, fit, MAX_CHARS, shrink } from "./fit.ts";
import { readParameters, type ToolParameters } from "./parameters.ts";
import { type McpRequest, withCall } from "./request.ts";
import { refusalResult, toolResult } from "./results.ts";
import { adviceAfterFailure, replayInWords, type WriteAnswer } from "./retries.ts";

export interface StripeInput {
  method?: string;
  path: string;
  parameters?: ToolParameters | string;
  account?: string;
  fields?: string[];
  idempotency_key?: string;
  note?: string;
}

/** Parsing a larger response would delay other callers, and almost none of it could be shown. */
const MAX_PARSED_BYTES = 8 * MIB;
/** Enough for 500 characters of four bytes, if each byte is percent-encoded. */
const MAX_NOTE_CHARS = 6000;
const NOT_JSON = { error: { message: "Stripe's answer is not JSON." } };

/**
 * The Idempotency-Key that Stripe gets. Nothing of the request goes into it, so Stripe refuses a reworded retry. Its
 * owner is the role or else the root credential, so that a renewed credential repeats nothing. People who sign in
 * know nothing of each other's keys, so each owns theirs.
 */
function stripeIdempotencyKey({ credential }: McpRequest, agentKey: string): string {
  const owner = [credential.role?.name ?? getRootId(credential), signedPolicy(credential).customer];
  return `mcp-${digest(agentKey, ...owner, ...(isPerson(credential) ? [credential.id] : []))}`;
}

/** As a header would arrive: a character for each byte. The pipeline decodes it, and cuts it further. */
const encodeNote = (note: string): string => Buffer.from(note.slice(0, MAX_NOTE_CHARS)).toString("latin1");

function headersFor(mcp: McpRequest, input: StripeInput): string[] {
  const { plane, credential } = mcp;
  const { account, note, idempotency_key: agentKey } = input;
  // The version that `stripe_api_details` describes, unless the policy demands a newer one.
  const { minApiVersion } = credential.terms.policy;
  const version =
    versionDate(minApiVersion) > versionDate(CATALOG_VERSIONS.newest) ? minApiVersion : CATALOG_VERSIONS.newest;
  const stripeKey = plane.gate.stripeKey(credential.tenant);
  const isContext = account?.includes("/") || (typeof stripeKey === "string" && isOrganisationKey(stripeKey));
  return [
    ...["accept", "application/json", "user-agent", `stripe-proxy-mcp/${plane.version}`, "stripe-version", version],
    ...(account ? [isContext ? "stripe-context" : "stripe-account", account] : []),
    ...(agentKey === undefined ? [] : ["idempotency-key", stripeIdempotencyKey(mcp, agentKey)]),
    ...(note ? ["stripe-proxy-note", encodeNote(note)] : []),
  ];
}

const responseHeader = ({ headers }: Answer, name: string): string | undefined =>
  headers.find((_, at) => at % 2 === 1 && headers[at - 1] === name);

/** A long text file is cut at a line break. A binary file is returned whole, or refused. */
function fileResult(answer: Answer, path: string): CallToolResult {
  const { body } = answer;
  const mimeType = responseHeader(answer, "content-type") ?? "application/octet-stream";
  const whole = `The whole file has ${body.length} bytes. A program can fetch it from the proxy with GET ${path}.`;
  if (isUtf8(body) && !mimeType.includes("pdf")) {
    const text = body.toString("utf8", 0, 4 * MAX_CHARS);
    if (text.length <= MAX_CHARS) return toolResult(text);
    const start = text.slice(0, MAX_CHARS - whole.length - 10);
    return toolResult(`${start.slice(0, start.lastIndexOf("\n") + 1) || `${start}\n`}[Cut. ${whole}]`);
  }
  if (body.length * 4 > MAX_CHARS * 3)
    return refusalResult(tooLarge(`This file is not text, and is too large to return. ${whole}`));
  return {
    content: [{ type: "resource", resource: { uri: `stripe:${path}`, mimeType, blob: body.toString("base64") } }],
  };
}

function movedAmountInWords(request: StripeRequest, { body }: Answer, value: StripeObject): string | undefined {
  const { amount: stated, currency } = requestDetails(request, { wasAccepted: true, answer: body, counted: undefined });
  // A customer's credit may cover a part of an invoice's total.
  const amount = request.operation.name === "invoices:pay" ? value.amount_paid : stated;
  return typeof amount === "number" && isCurrency(currency) ? moneyInWords(amount, currency) : undefined;
}

function parseObject(body: Buffer): StripeObject | undefined {
  const parsed = parseJson(body.toString() || "{}");
  if (parsed === undefined) return undefined;
  return isObject(parsed) ? parsed : {};
}

function renderWrite(request: StripeRequest, answer: Answer, value: StripeObject | undefined): CallToolResult {
  const { status } = answer;
  const write: WriteAnswer = {
    route: request.operation.route,
    status,
    value,
    isReplayed: responseHeader(answer, "idempotent-replayed") === "true",
    shouldRetry: responseHeader(answer, "stripe-should-retry"),
  };
  const repeated = replayInWords(write);
  if (status >= 300 || !value)
    return toolResult(shrink({ status, ...(value ?? NOT_JSON), repeated, advice: adviceAfterFailure(write) }), true);
  return toolResult({
    ...(shrink(value) as object),
    amount_in_words: movedAmountInWords(request, answer, value),
    repeated,
  });
}

type Rendered = Pick<FittedResult, "betterLimit"> & { result: CallToolResult };

function render(request: StripeRequest, answer: Answer, { fields = [], method, path }: StripeInput): Rendered {
  const { status, body } = answer;
  if (request.operation.download && status < 300) return { result: fileResult(answer, path) };
  if (body.length > MAX_PARSED_BYTES) {
    const message = `Stripe handled the request and answered ${status}, but with too much to show. Ask for less at once.`;
    return { result: refusalResult(tooLarge(message)) };
  }
  const value = parseObject(body);
  if (method) return { result: renderWrite(request, answer, value) };
  if (status >= 300 || !value) return { result: toolResult(shrink({ status, ...(value ?? NOT_JSON) }), true) };
  const backwards = request.parameters.items.some(({ name, value }) => name.full === "ending_before" && value);
  const { value: fitted, betterLimit } = fit(value, fields, backwards);
  return { result: toolResult(fitted), betterLimit };
}

function send(mcp: McpRequest, input: StripeInput, parameters: ToolParameters): Promise<Rendered> {
  const { method = "GET", path } = input;
  const { target, body, contentType } = encode(method, path, parameters);
  const headers = ["content-type", contentType, ...headersFor(mcp, input)];
  return withCall(
    mcp,
    async (call) => {
      const { ending = CUT_SHORT, request } = await handle(mcp.plane, call);
      if (ending instanceof Refusal) return { result: refusalResult(ending) };
      return call.share.inTurn(() => render(request as StripeRequest, ending, input));
    },
    { method, target, headers, body },
  );
}

/** Throws a Refusal for input that never reaches the pipeline. */
export async function callStripe(mcp: McpRequest, input: StripeInput): Promise<CallToolResult> {
  const parameters = readParameters(input.parameters, findOperation(input.method ?? "GET", input.path));
  const { result, betterLimit: limit } = await send(mcp, input, parameters);
  if (limit === undefined) return result;
  // Stripe's token points past the items that were cut, so the page is asked for again at the size that fits.
  const smaller = await send(mcp, input, { ...parameters, limit }).catch(() => undefined);
  return smaller && !smaller.result.isError ? smaller.result : result;
}
