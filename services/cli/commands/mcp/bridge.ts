// MCP on stdio. It checks nothing itself: each request is passed to a data plane's /mcp, at the newest protocol version.
import { once } from "node:events";
import {
  type CallToolResult,
  CLIENT_CAPABILITIES_META_KEY,
  CLIENT_INFO_META_KEY,
  type ListToolsResult,
  PROTOCOL_VERSION_META_KEY,
  ProtocolError,
  ProtocolErrorCode,
  Server,
} from "@modelcontextprotocol/server";
import { StdioServerTransport, serveStdio } from "@modelcontextprotocol/server/stdio";
import { parseJson } from "../../../core/objects/object.ts";
import { type Reason, Refusal } from "../../../core/refusal.ts";
import { MINUTE_MS } from "../../../core/time.ts";
import { refusalResult } from "../../../data-plane/mcp/results.ts";
import { INSTRUCTIONS, SERVER_NAME } from "../../../data-plane/mcp/tools.ts";
import { type Endpoint, readReply, requestTo, withAgent } from "../../http.ts";
import type { Io } from "../../io.ts";
import { version } from "../../version.ts";
import { readMessages } from "./stdin.ts";

const PROTOCOL = "2026-07-28";
const IDLE_TIMEOUT_MS = 3 * MINUTE_MS;
const INFO = { name: SERVER_NAME, version };
const META = {
  [PROTOCOL_VERSION_META_KEY]: PROTOCOL,
  [CLIENT_INFO_META_KEY]: INFO,
  [CLIENT_CAPABILITIES_META_KEY]: {},
};

interface DataPlane extends Endpoint {
  credential(): string;
}

interface Message {
  method: string;
  params: { name?: string; arguments?: object };
}

async function post(
  plane: DataPlane,
  credential: string,
  { method, params }: Message,
  signal: AbortSignal,
): Promise<string> {
  const headers = {
    authorization: `Bearer ${credential}`,
    accept: "application/json, text/event-stream",
    "content-type": "application/json",
    "mcp-protocol-version": PROTOCOL,
    "mcp-method": method,
    ...(params.name !== undefined && { "mcp-name": params.name }),
  };
  const request = requestTo(plane, { method: "POST", headers, signal });
  request.setTimeout(IDLE_TIMEOUT_MS, () => request.destroy(new Error("no answer in time")));
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method, params: { ...params, _meta: META } });
  return (await readReply(request, body)).text;
}

/** Throws a Refusal or a ProtocolError. */
async function forward<Result>(plane: DataPlane, message: Message, signal: AbortSignal): Promise<Result> {
  const unreachable = (cause: string): Refusal =>
    new Refusal("upstream_unreachable", `No stripe-proxy data plane answered at ${plane.url.origin}: ${cause}.`, {
      retry: true,
    });
  const text = await post(plane, plane.credential(), message, signal).catch((error: NodeJS.ErrnoException) => {
    throw unreachable(error.code ?? error.message);
  });
  const answer = parseJson(text) as { result?: Result; error?: { code: number | Reason; message: string } } | undefined;
  if (answer?.result) return answer.result;
  if (!answer?.error?.code) throw unreachable("what answered does not speak MCP; see --proxy-url");
  const { code, message: why } = answer.error;
  throw typeof code === "number" ? new ProtocolError(code, why) : new Refusal(code, why);
}

function serverFor(io: Io, plane: DataPlane): Server {
  const server = new Server(INFO, { capabilities: { tools: {} }, instructions: INSTRUCTIONS });
  server.setRequestHandler("tools/list", async ({ method }, { mcpReq: { signal } }) => {
    const { tools } = await forward<ListToolsResult>(plane, { method, params: {} }, signal).catch((error) => {
      io.say(error.message);
      throw error instanceof Refusal
        ? new ProtocolError(ProtocolErrorCode.InternalError, `${error.reason}: ${error.message}`)
        : error;
    });
    return { tools };
  });
  server.setRequestHandler("tools/call", async ({ method, params }, { mcpReq: { signal } }) => {
    if (!/^\w+$/.test(params.name)) throw new ProtocolError(ProtocolErrorCode.InvalidParams, "There is no such tool.");
    const message = { method, params: { name: params.name, arguments: params.arguments } };
    const { content, isError } = await forward<CallToolResult>(plane, message, signal).catch((error) =>
      error instanceof Refusal ? refusalResult(error) : Promise.reject(error),
    );
    return { content, isError };
  });
  return server;
}

/** Resolves when the client closes stdin. */
export function bridge(io: Io, url: URL, credential: () => string): Promise<void> {
  return withAgent(io.env, url, async (agent) => {
    const served = serveStdio(() => serverFor(io, { url, agent, credential }), {
      transport: new StdioServerTransport(readMessages(io), io.stdout),
      onerror: ({ message }) => io.say(message),
    });
    await Promise.race([once(io.stdin, "end"), once(io.stdin, "close")]);
    await served.close();
  });
}
