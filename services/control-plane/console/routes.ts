// The routes under /console/. None is public: the page and the control plane change together.
import type { IncomingHttpHeaders } from "node:http";
import { codeToHttpStatus } from "@connectrpc/connect/protocol-connect";
import { GRANTS } from "../../core/catalog/grants.ts";
import type { Plane, RpcCall } from "../context.ts";
import { newCall, toConnectError } from "../guard.ts";
import { denied } from "../inputs.ts";
import { catchingBadRequests, type RpcHandler } from "../rpc-server.ts";
import { type Answer, errorAnswer, jsonAnswer, textAnswer } from "./answer.ts";
import { ADD_SLASH, addSlashPage, asset, page } from "./files.ts";
import { makeLink, requireOperator, showToken, signIn, signOut, tokenForRpc, whoIsSignedIn } from "./session.ts";
import { previewSigning } from "./sign-preview.ts";
import { SingleSignOn } from "./sso/flow.ts";

type Request = Parameters<RpcHandler>[0];

const ROOT = "/console";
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

const redirect = (location = "console/"): Answer => ({ status: 302, headers: { location } });
const wantsHtml = ({ headers }: Request): boolean => headers.accept?.includes("text/html") ?? false;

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
  ["POST token", showToken],
  ["GET grants", listGrants],
  ["GET sign-preview", previewSigning],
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

/** The page sends a token in a header of its own, since a company's sign-on proxy may overwrite `Authorization`. */
function callOf(plane: Plane, { headers, socket }: Request): RpcCall {
  const token = headers["console-token"];
  const authorization = token === undefined ? headers.authorization : `Bearer ${token}`;
  return newCall(plane, socket.remoteAddress, headers["x-forwarded-for"] as string | undefined, authorization);
}

/** Serves the console, and leaves all else to `rpcs`. */
export function withConsole(plane: Plane, rpcs: RpcHandler, consoleUrl?: string): RpcHandler {
  const answerRpc = catchingBadRequests(rpcs);
  const sso = plane.provider && new SingleSignOn(plane, plane.provider);

  /** What a browser navigates to, and the files that a page loads. */
  async function answerGet(request: Request, path: string, query: URLSearchParams): Promise<Answer> {
    if (path.startsWith("assets/")) return asset(path, request.headers);
    const data = { ssoUrl: sso?.startUrl };
    try {
      if (sso && path === "sso/start") return await sso.start(callOf(plane, request), query, request.headers);
      if (sso && path === "sso/callback") return await sso.callback(callOf(plane, request), query, request.headers);
    } catch (thrown) {
      const { code, rawMessage } = toConnectError(plane, thrown);
      return { ...page(path, { ...data, ssoProblem: rawMessage }), status: codeToHttpStatus(code) };
    }
    return page(path, data);
  }

  /** Returns undefined after rewriting the request into an RPC. */
  async function route(request: Request, below: string, query: URLSearchParams): Promise<Answer | undefined> {
    const { method, headers } = request;
    // A load balancer that puts `/console/` in place of a path without a final slash makes two of them.
    const path = below.replace(/^\/+/, "");
    if (path === "" && query.has(ADD_SLASH.query)) return ADD_SLASH.script;
    if (below === "") return wantsHtml(request) ? addSlashPage : redirect(consoleUrl);
    const respond = CALLS.get(`${method} ${path}`);
    if (!respond && !path.startsWith(RPC))
      return method === "GET" || method === "HEAD"
        ? answerGet(request, path, query)
        : textAnswer(404, "The console has no such call.");
    requireOwnPage(headers);
    if (respond) return respond(plane, callOf(plane, request), headers);
    headers.authorization = `Bearer ${await tokenForRpc(plane, headers)}`;
    request.url = `/${path.slice(RPC.length)}`;
    return undefined;
  }

  return (request, response) => {
    const { url = "" } = request;
    const [path = ""] = url.split("?", 1);
    const send = ({ status, headers, body = "" }: Answer): void => {
      response.statusCode = status;
      for (const [name, value] of Object.entries(headers)) response.setHeader(name, value as string);
      response.end(body);
    };
    // Where a load balancer strips a prefix that was typed without its final slash, a relative URL would lose it.
    if (path === "/" && wantsHtml(request))
      return send(redirect(consoleUrl?.endsWith(`${ROOT}/`) ? consoleUrl : undefined));
    if (path !== ROOT && !path.startsWith(`${ROOT}/`)) return rpcs(request, response);
    for (const [name, value] of Object.entries(HEADERS)) response.setHeader(name, value);
    route(request, path.slice(ROOT.length), new URLSearchParams(url.slice(path.length)))
      .then((answer) => (answer ? send(answer) : answerRpc(request, response)))
      .catch((error) => send(errorAnswer(toConnectError(plane, error))))
      // The client has left.
      .catch(() => response.destroy());
  };
}
