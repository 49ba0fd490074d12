import type http from "node:http";
import { STRIPE_ORIGINS } from "../../../core/catalog/hosts.ts";
import { looksNative } from "../../../core/credential/native.ts";
import { keyMode, type Mode } from "../../../core/credential/stripe-key.ts";
import { SECOND_MS } from "../../../core/time.ts";
import { type Endpoint, type Reply, readReply, requestTo } from "../../http.ts";

const WAIT_MS = 5 * SECOND_MS;

const ask = (plane: Endpoint, options: http.RequestOptions, body?: string): Promise<Reply> =>
  readReply(requestTo(plane, { ...options, signal: AbortSignal.timeout(WAIT_MS) }), body);

/** Neither question needs a credential, or leaves a refusal on record. */
export async function checkDataPlane(plane: Endpoint): Promise<void> {
  const { origin } = plane.url;
  const unreachable = (cause: string): Error =>
    new Error(
      `the proxy cannot be reached at ${origin} (${cause}), so the program was not started. Check that it is running, as with \`stripe-proxy serve\`, and that --proxy-url points to its data plane.`,
    );
  const get = (path: string): Promise<Reply> =>
    ask(plane, { path }).catch(({ code, message }: NodeJS.ErrnoException) => {
      throw unreachable(code === "ABORT_ERR" ? "no answer in time" : (code ?? message));
    });
  // Every service answers /readyz, but only a data plane knows this link.
  const { statusCode, headers } = (await get("/oauth/authorize")).response;
  if (!headers.location?.startsWith(STRIPE_ORIGINS.connect))
    throw unreachable(`another kind of server answered, with HTTP ${statusCode}`);
  // A load balancer may keep the probes to itself.
  if ((await get("/readyz")).response.statusCode === 503)
    throw new Error(
      `the proxy at ${origin} is not ready, so the program was not started. See \`stripe-proxy status\`.`,
    );
}

/** A classic credential does not show its mode. If the proxy does not say either, the program should assume real money. */
export async function modeOf(plane: Endpoint, credential: string): Promise<Mode> {
  if (looksNative(credential)) return keyMode(credential);
  const headers = {
    authorization: `Bearer ${credential}`,
    accept: "application/json, text/event-stream",
    "content-type": "application/json",
  };
  const message = {
    jsonrpc: "2.0",
    id: 1,
    method: "tools/call",
    params: { name: "stripe_proxy_limits", arguments: {} },
  };
  const answer = await ask(plane, { method: "POST", path: "/mcp", headers }, JSON.stringify(message)).catch(() => {});
  return answer?.text.includes(String.raw`\"mode\":\"test\"`) ? "test" : "live";
}
