// `stripe_api_read` and `stripe_api_write`. Each makes a call for the pipeline, and a tool's result of its outcome.
import { isUtf8 } from "node:buffer";
import type { CallToolResult } from "@modelcontextprotocol/server";
import { particularsOf } from "../../core/activity/particulars.ts";
import { digestOf } from "../../core/approvals/approval.ts";
import { dateOf } from "../../core/catalog/api-version.ts";
import { isCurrency, moneyInWords } from "../../core/catalog/currencies.ts";
import { CATALOG_VERSIONS } from "../../core/catalog/look-up-versions.ts";
import { ownPolicyOf } from "../../core/credential/credential.ts";
import { isOrganisationKey } from "../../core/credential/stripe-key.ts";
import { MIB } from "../../core/limits.ts";
import { isObject, parseJson, type StripeObject } from "../../core/objects/object.ts";
import { soleAccountOf } from "../../core/policy/restrictions/accounts.ts";
import { stampsInWords } from "../../core/policy/restrictions/stamp-metadata.ts";
import { CUT_SHORT, Refusal, tooLarge } from "../../core/refusal.ts";
import type { StripeRequest } from "../../core/request/request.ts";
import type { Answer } from "../pipeline/call.ts";
import { handle } from "../pipeline/pipeline.ts";
import { encode, pairsOf } from "./encode.ts";
import { type Exchange, withCall } from "./exchange.ts";
import { type Fitted, fit, MAX_CHARS, shrunk } from "./fit.ts";
import { REPEAT_SAFELY, refusalResult, resultOf } from "./results.ts";

export interface StripeInput {
  method?: string;
  path: string;
  parameters?: Record<string, unknown>;
  account?: string;
  fields?: string[];
  idempotency_key?: string;
}

/** Parsing more would hold up other callers, for an answer of which next to nothing could be shown. */
const MAX_PARSED_BYTES = 8 * MIB;
const NOT_JSON = { error: { message: "Stripe's answer is not JSON." } };

const sorted = (value: unknown): unknown =>
  isObject(value)
    ? Object.keys(value)
        .sort()
        .map((key) => [key, sorted(value[key])])
    : value;

/**
 * The same for the same write under the same key, whichever credential sends it, so that a renewed one repeats nothing.
 * What a credential's policy adds is a part of the write. A role stands for its own additions, since those may change.
 */
function keyFor({ credential }: Exchange, { method, path, parameters = {}, account, ...input }: StripeInput): string {
  const { policy } = credential.terms;
  // In JSON, unlike a form, an empty object says something.
  const write = sorted(path.startsWith("/v2/") ? parameters : Object.fromEntries(pairsOf(parameters)));
  const stamps = [credential.role?.name, stampsInWords(ownPolicyOf(credential))];
  const added = [account || soleAccountOf(policy), policy.customer, stamps];
  return `mcp-${digestOf(input.idempotency_key, method, path, write, added)}`;
}

function headersFor(exchange: Exchange, input: StripeInput): string[] {
  const { plane, credential } = exchange;
  const { account, method } = input;
  // The version that `stripe_api_details` describes, unless the policy demands a newer one.
  const { minApiVersion } = credential.terms.policy;
  const version = dateOf(minApiVersion) > dateOf(CATALOG_VERSIONS.newest) ? minApiVersion : CATALOG_VERSIONS.newest;
  const stripeKey = plane.gate.tenants.stripeKeyOf(credential.tenant);
  const isContext = account?.includes("/") || (typeof stripeKey === "string" && isOrganisationKey(stripeKey));
  return [
    ...["accept", "application/json", "user-agent", `stripe-proxy-mcp/${plane.version}`, "stripe-version", version],
    ...(account ? [isContext ? "stripe-context" : "stripe-account", account] : []),
    ...(method ? ["idempotency-key", keyFor(exchange, input)] : []),
  ];
}

const headerOf = ({ headers }: Answer, name: string): string | undefined =>
  headers.find((_, at) => at % 2 === 1 && headers[at - 1] === name);

/** Text is cut at a whole line. Anything else is of no use in part. */
function fileResult(answer: Answer, path: string): CallToolResult {
  const { body } = answer;
  const mimeType = headerOf(answer, "content-type") ?? "application/octet-stream";
  const whole = `The whole file has ${body.length} bytes. A program can fetch it from the proxy with GET ${path}.`;
  if (isUtf8(body) && !mimeType.includes("pdf")) {
    const text = body.toString("utf8", 0, 4 * MAX_CHARS);
    if (text.length <= MAX_CHARS) return resultOf(text);
    const start = text.slice(0, MAX_CHARS - whole.length - 10);
    return resultOf(`${start.slice(0, start.lastIndexOf("\n") + 1) || `${start}\n`}[Cut. ${whole}]`);
  }
  if (body.length * 4 > MAX_CHARS * 3)
    return refusalResult(tooLarge(`This file is not text, and is too large to return. ${whole}`));
  return {
    content: [{ type: "resource", resource: { uri: `stripe:${path}`, mimeType, blob: body.toString("base64") } }],
  };
}

function amountInWords(request: StripeRequest, { body }: Answer, value: StripeObject): string | undefined {
  const { amount: stated, currency } = particularsOf(request, { wasAccepted: true, answer: body, counted: undefined });
  // A customer's credit may cover a part of an invoice's total.
  const amount = request.operation.name === "invoices:pay" ? value.amount_paid : stated;
  return typeof amount === "number" && isCurrency(currency) ? moneyInWords(amount, currency) : undefined;
}

function objectIn(body: Buffer): StripeObject | undefined {
  const parsed = parseJson(body.toString() || "{}");
  if (parsed === undefined) return undefined;
  return isObject(parsed) ? parsed : {};
}

type Shown = Pick<Fitted, "betterLimit"> & { result: CallToolResult };

function show(request: StripeRequest, answer: Answer, { fields = [], method, path }: StripeInput): Shown {
  const { status, body } = answer;
  if (request.operation.download && status < 300) return { result: fileResult(answer, path) };
  if (body.length > MAX_PARSED_BYTES) {
    const message = `Stripe handled the request and answered ${status}, but with too much to show. Ask for less at once.`;
    return { result: refusalResult(tooLarge(message)) };
  }
  const value = objectIn(body);
  if (status >= 300 || !value) {
    const isUnsure = !value || status >= 500 || status === 409;
    const advice = method && isUnsure ? `Stripe may have acted. ${REPEAT_SAFELY}` : undefined;
    return { result: resultOf(shrunk({ status, ...(value ?? NOT_JSON), advice }), true) };
  }
  if (method) {
    const repeated = headerOf(answer, "idempotent-replayed") && "This write was made before, and was not made again.";
    const notes = { amount_in_words: amountInWords(request, answer, value), repeated };
    return { result: resultOf({ ...(shrunk(value) as object), ...notes }) };
  }
  const backwards = request.parameters.items.some(({ name, value }) => name.full === "ending_before" && value);
  const { value: fitted, betterLimit } = fit(value, fields, backwards);
  return { result: resultOf(fitted), betterLimit };
}

function send(exchange: Exchange, input: StripeInput): Promise<Shown> {
  const { method = "GET", path, parameters = {} } = input;
  const { target, body, contentType } = encode(method, path, parameters);
  const headers = ["content-type", contentType, ...headersFor(exchange, input)];
  return withCall(
    exchange,
    async (call) => {
      const { ending = CUT_SHORT, request } = await handle(exchange.plane, call);
      if (ending instanceof Refusal) return { result: refusalResult(ending) };
      return call.share.inTurn(() => show(request as StripeRequest, ending, input));
    },
    { method, target, headers, body },
  );
}

/** Throws a Refusal for input that never reaches the pipeline. */
export async function callStripe(exchange: Exchange, input: StripeInput): Promise<CallToolResult> {
  const { result, betterLimit: limit } = await send(exchange, input);
  if (limit === undefined) return result;
  // Stripe's token points past the items that were cut, so the page is asked for again at the size that fits.
  const smaller = await send(exchange, { ...input, parameters: { ...input.parameters, limit } }).catch(() => undefined);
  return smaller && !smaller.result.isError ? smaller.result : result;
}
