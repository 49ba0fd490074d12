// `/mcp/ROLE`, as an OAuth resource server. It swaps a person's token for their credential, and leaves the rest to `/mcp`.
import type { IncomingHttpHeaders, ServerResponse } from "node:http";
import type { Trust } from "../../../../gen/stripeproxy/v1/role_service_pb.ts";
import { hasSignIn, mcpTrusts, resourcePath } from "../../../core/identity/resource.ts";
import { CUT_SHORT, Refusal, unlessRefused } from "../../../core/refusal.ts";
import type { LiveRole } from "../../../core/roles/live-role.ts";
import { UNREADABLE } from "../../../core/state/documents.ts";
import { findRole } from "../../../core/state/kinds/role.ts";
import { ANONYMOUS } from "../../../runtime/capacity.ts";
import { jsonAnswer, methodNotAllowed } from "../../own-answers.ts";
import { FEED_STALE } from "../../pipeline/authenticate.ts";
import type { Answer, Call } from "../../pipeline/call.ts";
import { type Outcome, toOutcome, toRefusal } from "../../pipeline/outcome.ts";
import { record } from "../../pipeline/record.ts";
import type { Plane } from "../../plane.ts";
import { FOREIGN_ORIGIN, handleMcp } from "../front.ts";
import { CORS_HEADERS, isAllowedOrigin, PREFLIGHT } from "./origins.ts";

/** RFC 9728 puts it before the resource's path. */
const METADATA_PATH = "/.well-known/oauth-protected-resource";
const TARGET = /^(\/\.well-known\/oauth-protected-resource)?\/mcp\/([^?]+?)\/?(?:\?|$)/;

const NOT_FOUND = new Refusal(
  "route_unknown",
  "No role offers sign-in at this URL. That needs a trust with `mcp: true`, and a data plane with --public-url.",
);
const NO_TOKEN = new Refusal(
  "credential_missing",
  "Sign in with OAuth, and send the access token as `Authorization: Bearer`.",
);

export const isSignIn = (target: string): boolean => TARGET.test(target);

function requireSignInRole({ gate, feed, publicUrl }: Plane, id: string): LiveRole {
  if (!publicUrl) throw NOT_FOUND;
  const found = findRole(gate.state, id);
  const role = found !== UNREADABLE && found && hasSignIn(found.role) ? found : undefined;
  if (!feed.fresh && !(role && feed.servesWhenStale(role.uid))) throw FEED_STALE;
  if (!role) throw NOT_FOUND;
  return role;
}

const allScopes = (trusts: readonly Trust[]): string[] => [...new Set(trusts.flatMap(({ scopes }) => scopes))];

function metadata({ publicUrl }: Plane, { role }: LiveRole, method: string): Answer {
  if (method !== "GET" && method !== "HEAD") return methodNotAllowed("GET, HEAD");
  const trusts = mcpTrusts(role);
  const scopes = allScopes(trusts);
  const document = {
    resource: publicUrl + resourcePath(role.id),
    authorization_servers: [...new Set(trusts.map(({ issuer }) => issuer))],
    scopes_supported: scopes.length > 0 ? scopes : undefined,
    bearer_methods_supported: ["header"],
  };
  return jsonAnswer(JSON.stringify(document));
}

/** Tells the client where to sign in, and what to ask for (RFC 6750). */
function withChallenge({ publicUrl }: Plane, { role }: LiveRole, refusal: Refusal): Refusal {
  const { reason, status, details } = refusal;
  if (status !== 401 && reason !== "insufficient_scope") return refusal;
  const parameters = {
    error: reason === "credential_missing" ? "" : status === 401 ? "invalid_token" : reason,
    resource_metadata: publicUrl + METADATA_PATH + resourcePath(role.id),
    scope: (details.scopes ?? allScopes(mcpTrusts(role))).join(" "),
  };
  const listed = Object.entries(parameters).flatMap(([name, value]) => (value ? `${name}="${value}"` : []));
  return refusal.with({ challenge: `Bearer ${listed.join(", ")}` });
}

async function signIn(plane: Plane, call: Call, role: LiveRole): Promise<string> {
  if (call.credentialText === "") throw NO_TOKEN;
  const text = await (await plane.people()).credentialFor(call, role);
  // Fetching keys takes time, in which the caller may have left, or the role changed.
  if (call.caller.state === "left") throw CUT_SHORT;
  const now = requireSignInRole(plane, role.role.id);
  return now === role ? text : signIn(plane, call, now);
}

export async function handleSignIn(
  plane: Plane,
  given: Call,
  { origin, ...headers }: IncomingHttpHeaders,
  response: ServerResponse,
): Promise<Pick<Outcome, "ending">> {
  const startedAtMs = performance.now();
  const call: Call = { ...given, via: "mcp" };
  const [, asksForMetadata, id = ""] = TARGET.exec(call.target) ?? [];
  let role: LiveRole | undefined;
  let ending: Outcome["ending"];
  call.share.assignTo(ANONYMOUS);
  try {
    if (!asksForMetadata && !isAllowedOrigin(origin, plane.publicUrl)) throw FOREIGN_ORIGIN;
    response.setHeaders(CORS_HEADERS);
    unlessRefused(call.headers);
    role = requireSignInRole(plane, id);
    if (call.method === "OPTIONS") ending = PREFLIGHT;
    else if (asksForMetadata) ending = metadata(plane, role, call.method);
    else ({ ending } = await handleMcp(plane, { ...call, credentialText: await signIn(plane, call, role) }, headers));
  } catch (thrown) {
    const refusal = toRefusal(plane, { call }, thrown);
    ({ ending } = record(plane, toOutcome({ call }, refusal, plane.clock(), performance.now() - startedAtMs)));
  }
  call.caller.serve();
  return { ending: role && ending instanceof Refusal ? withChallenge(plane, role, ending) : ending };
}
