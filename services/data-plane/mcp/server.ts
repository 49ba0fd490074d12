// The MCP server. It is loaded when the first credential calls it, since the SDK is large and most proxies never need it.
import {
  type AuthInfo,
  type CallToolResult,
  createMcpHandler,
  fromJsonSchema,
  type JsonSchemaType,
  ProtocolError,
  ProtocolErrorCode,
  Server,
  type Tool,
} from "@modelcontextprotocol/server";
import type { Admission } from "../../core/access/gate.ts";
import { OPERATIONS } from "../../core/catalog/operations.ts";
import { malformed, Refusal } from "../../core/refusal.ts";
import { didYouMean, quote, unexpectedError } from "../../core/text.ts";
import { handleAside } from "../pipeline/aside.ts";
import { details, mayUse, search } from "./catalog-tools.ts";
import { type Exchange, withCall } from "./exchange.ts";
import { approval, limits } from "./proxy-tools.ts";
import { refusalResult, resultOf } from "./results.ts";
import { callStripe, type StripeInput } from "./stripe-tools.ts";
import { INSTRUCTIONS, SERVER_NAME, TOOLS, type ToolName } from "./tools.ts";

type Input = StripeInput & { query: string; operation: string; parameter?: string; id: string };
type Handler = (exchange: Exchange, input: Input, name: ToolName) => Promise<CallToolResult>;

/** For a tool that Stripe has no part in. */
const aside =
  (work: (admission: Admission, input: Input, exchange: Exchange) => unknown): Handler =>
  (exchange, input, name) =>
    withCall(exchange, async (call) => {
      const inTurn = async (admission: Admission): Promise<unknown> =>
        call.share.inTurn(() => work(admission, input, exchange));
      const value = await handleAside(exchange.plane, call, name, inTurn);
      return value instanceof Refusal ? refusalResult(value) : resultOf(value);
    });

const HANDLERS: Record<ToolName, Handler> = {
  stripe_api_search: aside((admission, { query }) => search(admission, query)),
  stripe_api_details: aside((admission, { operation, parameter }) => details(admission, operation, parameter)),
  stripe_api_read: callStripe,
  stripe_api_write: callStripe,
  stripe_proxy_limits: aside((admission, _, { plane }) => limits(plane, admission)),
  stripe_proxy_approval: aside((admission, { id }, { plane }) => approval(plane, admission, id)),
};

const NAMES = Object.keys(TOOLS) as ToolName[];
const VALIDATORS = new Map(
  NAMES.map((name) => [name, fromJsonSchema<Input>(TOOLS[name].inputSchema as JsonSchemaType)]),
);

/** An unknown argument is refused: with `params` passed over, a refund of a part would be one of the whole. */
async function inputOf(name: ToolName, given: Record<string, unknown>): Promise<Input> {
  // Some models give null for what they leave out.
  const input = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== null));
  const known = Object.keys(TOOLS[name].inputSchema.properties ?? {});
  const unknown = Object.keys(input).find((key) => !known.includes(key));
  if (unknown !== undefined)
    throw malformed(
      `${name} takes no ${quote(unknown)}.${didYouMean(unknown, known) || ` It takes ${known.join(", ") || "nothing"}.`}`,
    );
  const checked = await VALIDATORS.get(name)?.["~standard"].validate(input);
  const problem = checked?.issues?.[0]?.message
    .slice(0, 300)
    .replace(/\bdata\/?/g, "")
    .trim();
  if (problem) throw malformed(`The input of ${name} is not valid: ${problem}.`);
  return input as unknown as Input;
}

async function callTool(exchange: Exchange, given: string, input: Record<string, unknown>): Promise<CallToolResult> {
  const name = NAMES.find((each) => each === given);
  if (!name)
    throw new ProtocolError(
      ProtocolErrorCode.InvalidParams,
      `There is no tool ${quote(given)}.${didYouMean(given, NAMES)}`,
    );
  try {
    return await HANDLERS[name](exchange, await inputOf(name, input), name);
  } catch (thrown) {
    // Bad input is recorded as any refusal is, and one of the credential itself goes before it.
    if (thrown instanceof Refusal) return aside(() => Promise.reject(thrown))(exchange, {} as Input, name);
    exchange.plane.log(unexpectedError(thrown));
    throw new ProtocolError(ProtocolErrorCode.InternalError, "An error in the proxy; its log has the cause.");
  }
}

/** A write that is not listed can still be called, and the pipeline then refuses it as any other. */
function listTools({ plane, credential }: Exchange): Tool[] {
  const rights = { credential, mask: plane.gate.feed.maskOf(credential) };
  const mayWrite = OPERATIONS.some((operation) => operation.access === "write" && mayUse(rights, operation));
  return NAMES.filter((name) => mayWrite || name !== "stripe_api_write").map((name) => ({ name, ...TOOLS[name] }));
}

const handler = createMcpHandler(
  ({ authInfo }) => {
    const exchange = authInfo?.extra?.exchange as Exchange;
    const info = { name: SERVER_NAME, version: exchange.plane.version };
    const server = new Server(info, { capabilities: { tools: {} }, instructions: INSTRUCTIONS });
    server.setRequestHandler("tools/list", () => ({ tools: listTools(exchange) }));
    server.setRequestHandler("tools/call", ({ params }) => callTool(exchange, params.name, params.arguments ?? {}));
    return server;
  },
  // The server offers nothing to subscribe to, so every answer ends with its request, and is sent whole.
  { keepAliveMs: 0, logger: {} },
);

/** Answers one JSON-RPC message, at any protocol version that the SDK knows. */
export function answerMessage(exchange: Exchange, request: Request, parsedBody: unknown): Promise<Response> {
  const authInfo: AuthInfo = { token: "", clientId: exchange.credential.id, scopes: [], extra: { exchange } };
  return handler.fetch(request, { authInfo, parsedBody });
}
