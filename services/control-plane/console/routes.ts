// The routes under /console/. None is public: the page and the control plane change together.
import type { IncomingHttpHeaders } from "node:http";
import { GRANTS } from "../../core/catalog/grants.ts";
import { denied } from "../authenticate.ts";
import type { Plane, RpcCall } from "../context.ts";
import { newCall, toConnectError } from "../guard.ts";
import { catchingBadRequests, type RpcHandler } from "../rpc-server.ts";
import { type Answer, errorAnswer, jsonAnswer, textAnswer } from "./answer.ts";
import { fileServer } from "./files.ts";
import { makeLink, requireOperator, signIn, signOut, tokenForRpc, whoIsSignedIn } from "./session.ts";

type Request = Parameters<RpcHandler>[0];

const ROOT = "/console/";
/** Followed by the path of a public RPC, which then runs with the session's token. */
const RPC = "rpc/";

const HEADERS = {
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; " +
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'",
  "x-frame-options": "DENY",
  "x-content-type-options": "nosniff",
  "referrer-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "cache-control": "no-store",
};

async function listGrants(plane: Plane, call: RpcCall, headers: IncomingHttpHeaders): Promise<Answer> {
  await requireOperator(plane, call, headers);
  return jsonAnswer(
    GRANTS.filter(({ operations }) => operations.length > 0).map(({ name, operations }) => ({
      name,
      operations: operations.length,
      route: operations.length === 1 ? operations[0]?.route : undefined,
      sensitive: operations.some(({ sensitive }) => sensitive),
    })),
  );
}

const CALLS = new Map<string, (plane: Plane, call: RpcCall, headers: IncomingHttpHeaders) => Promise<Answer>>([
  ["POST link", makeLink],
  ["POST session", signIn],
  ["GET session", whoIsSignedIn],
  ["DELETE session", signOut],
  ["GET grants", listGrants],
]);

/**
 * Another origin cannot add a header without a CORS preflight, which we never allow. That also stops a page on
 * another port of this host, which the cookie's SameSite lets through.
 */
function requireOwnPage({
  "console-request": marked,
  "sec-fetch-site": site = "same-origin",
}: IncomingHttpHeaders): void {
  if (!marked || site !== "same-origin") throw denied("Only the console's own page may make this call.");
}

/** Serves the console, and leaves all else to `rpcs`. */
export function withConsole(plane: Plane, rpcs: RpcHandler): RpcHandler {
  const serveFile = fileServer();
  const answerRpc = catchingBadRequests(rpcs);

  /** Returns undefined after rewriting the request into an RPC. */
  async function route(request: Request, path: string): Promise<Answer | undefined> {
    const { method, headers, socket } = request;
    const respond = CALLS.get(`${method} ${path}`);
    if (!respond && !path.startsWith(RPC))
      return method === "GET" || method === "HEAD"
        ? serveFile(path, headers)
        : textAnswer(404, "The console has no such call.");
    requireOwnPage(headers);
    if (respond) {
      const forwardedFor = headers["x-forwarded-for"] as string | undefined;
      return respond(plane, newCall(plane, socket.remoteAddress, forwardedFor, headers.authorization), headers);
    }
    headers.authorization = `Bearer ${await tokenForRpc(plane, headers)}`;
    request.url = `/${path.slice(RPC.length)}`;
    return undefined;
  }

  return (request, response) => {
    const [path = ""] = (request.url ?? "").split("?", 1);
    const send = ({ status, headers, body = "" }: Answer): void => {
      response.statusCode = status;
      for (const [name, value] of Object.entries(headers)) response.setHeader(name, value as string);
      response.end(body);
    };
    if (path === "/console" || (path === "/" && request.headers.accept?.includes("text/html")))
      return send({ status: 302, headers: { location: "console/" } });
    if (!path.startsWith(ROOT)) return rpcs(request, response);
    for (const [name, value] of Object.entries(HEADERS)) response.setHeader(name, value);
    route(request, path.slice(ROOT.length))
      .then((answer) => (answer ? send(answer) : answerRpc(request, response)))
      .catch((error) => send(errorAnswer(toConnectError(plane, error))))
      // The client has left.
      .catch(() => response.destroy());
  };
}
