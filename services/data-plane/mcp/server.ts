// The MCP server. It is loaded when the first credential calls it, since the SDK is large and most proxies never need it.
import {
  type AuthInfo,
  type CallToolResult,
  createMcpHandler,
  ProtocolError,
  ProtocolErrorCode,
  Server,
  type Tool,
} from "@modelcontextprotocol/server";
import type { Admission } from "../../core/access/gate.ts";
import { OPERATIONS } from "../../core/catalog/operations.ts";
import { Refusal } from "../../core/refusal.ts";
import { didYouMean, quote, unexpectedError } from "../../core/text.ts";
import { handleLocally } from "../pipeline/local.ts";
import { describeOperation, mayUse, searchCatalog } from "./catalog-tools.ts";
import { readInput, type ToolInput } from "./input.ts";
import { normalizeMessage } from "./message.ts";
import { describeApproval, describeLimits } from "./proxy-tools.ts";
import { type McpRequest, withCall } from "./request.ts";
import { refusalResult, toolResult } from "./results.ts";
import { callStripe } from "./stripe-tools.ts";
import { INSTRUCTIONS, SERVER_NAME, TOOL_NAMES, TOOLS, type ToolName } from "./tools.ts";

type Handler = (mcp: McpRequest, input: ToolInput, name: ToolName) => Promise<CallToolResult>;

/** Makes the handler of a tool that does not call Stripe. */
const localTool =
  (work: (admission: Admission, input: ToolInput, mcp: McpRequest) => unknown): Handler =>
  (mcp, input, name) =>
    withCall(mcp, async (call) => {
      const inTurn = async (admission: Admission): Promise<unknown> =>
        call.share.inTurn(() => work(admission, input, mcp));
      const value = await handleLocally(mcp.plane, call, name, inTurn);
      return value instanceof Refusal ? refusalResult(value) : toolResult(value);
    });

const HANDLERS: Record<ToolName, Handler> = {
  stripe_api_search: localTool((admission, { query }) => searchCatalog(admission, query)),
  stripe_api_details: localTool((admission, { operation, parameter }) =>
    describeOperation(admission, operation, parameter),
  ),
  stripe_api_read: callStripe,
  stripe_api_write: callStripe,
  stripe_proxy_limits: localTool((admission, _, { plane }) => describeLimits(plane, admission)),
  stripe_proxy_approval: localTool((admission, { id }, { plane }) => describeApproval(plane, admission, id)),
};

async function callTool(mcp: McpRequest, given: string, input: Record<string, unknown>): Promise<CallToolResult> {
  const name = TOOL_NAMES.find((each) => each === given);
  if (!name)
    throw new ProtocolError(
      ProtocolErrorCode.InvalidParams,
      `There is no tool ${quote(given)}.${didYouMean(given, TOOL_NAMES)}`,
    );
  try {
    return await HANDLERS[name](mcp, await readInput(name, input), name);
  } catch (thrown) {
    // Record bad input like any refusal. If the credential is refused too, that refusal is returned instead.
    if (thrown instanceof Refusal) return localTool(() => Promise.reject(thrown))(mcp, {} as ToolInput, name);
    mcp.plane.log(unexpectedError(thrown));
    throw new ProtocolError(ProtocolErrorCode.InternalError, "An error in the proxy; its log has the cause.");
  }
}

/** A write that is not listed can still be called, and the pipeline then refuses it as any other. */
function listTools({ plane, credential }: McpRequest): Tool[] {
  const rights = { credential, mask: plane.gate.state.narrowings.mask(credential) };
  const mayWrite = OPERATIONS.some((operation) => operation.access === "write" && mayUse(rights, operation));
  return TOOL_NAMES.filter((name) => mayWrite || name !== "stripe_api_write").map((name) => ({ name, ...TOOLS[name] }));
}

const handler = createMcpHandler(
  ({ authInfo }) => {
    const mcp = authInfo?.extra?.mcp as McpRequest;
    const info = { name: SERVER_NAME, version: mcp.plane.version };
    const server = new Server(info, { capabilities: { tools: {} }, instructions: INSTRUCTIONS });
    server.setRequestHandler("tools/list", () => ({ tools: listTools(mcp) }));
    server.setRequestHandler("tools/call", ({ params }) => callTool(mcp, params.name, params.arguments ?? {}));
    return server;
  },
  // The server offers nothing to subscribe to, so every answer ends with its request, and is sent whole.
  { keepAliveMs: 0, logger: {} },
);

const EVENT_STREAM = "text/event-stream";

/** For the protocol versions before 2026, the SDK always answers with a stream. Its last event is the answer. */
async function asJson(response: Response): Promise<Response> {
  if (response.headers.get("content-type") !== EVENT_STREAM) return response;
  const data = (await response.text()).split("\n").findLast((line) => line.startsWith("data: "));
  return new Response(data?.slice("data: ".length), { headers: { "content-type": "application/json" } });
}

/** Answers one JSON-RPC message, at any protocol version that the SDK knows. Only a client that asks for a stream gets one. */
export async function answerMessage(mcp: McpRequest, request: Request, message: unknown): Promise<Response> {
  const authInfo: AuthInfo = { token: "", clientId: mcp.credential.id, scopes: [], extra: { mcp } };
  const takesStream = request.headers.get("accept")?.includes(EVENT_STREAM);
  // The SDK answers 406 unless both are named.
  request.headers.set("accept", `application/json, ${EVENT_STREAM}`);
  const response = await handler.fetch(request, { authInfo, parsedBody: normalizeMessage(message) });
  return takesStream ? response : asJson(response);
}
