// What the commands that call the control plane share. It is loaded only when one of them runs.
import type { Agent } from "node:http";
import { Code, ConnectError } from "@connectrpc/connect";
import { type Clients, connectClients } from "../../client/connect.ts";
import { KIB, LIMITS } from "../../core/limits.ts";
import { withAgent } from "../http.ts";
import { isId } from "../input/credential.ts";
import type { Io } from "../io.ts";
import { givenAdminToken, resolveAdminToken, wrappedTokenHint } from "../settings/keys.ts";
import { parseUrl } from "../settings/network.ts";
import type { Settings } from "../settings/settings.ts";
import { UsageError } from "../usage-error.ts";

export * as api from "../../client/client.ts";
export * as format from "../output/format.ts";

export function withClients<Result>(settings: Settings, work: (clients: Clients) => Promise<Result>): Promise<Result> {
  return atControlPlane(settings, async (url, agent) =>
    work(connectClients(url, await resolveAdminToken(settings), agent)),
  );
}

export class NoControlPlane extends Error {}

/** How Connect reports an answer that is not an RPC's. */
const FOREIGN_ANSWER = /^$|^HTTP \d+$|^unsupported content type/;

/** If no control plane answered, returns the reason, as the end of the error message. */
function describeConnectionFailure({ code, cause, rawMessage, metadata }: ConnectError): string | undefined {
  const fix = "Set --control-url to the control plane, which listens on port 9091 by default.";
  if (metadata.has("stripe-proxy-reason")) return `: that is the data plane, which Stripe's SDKs talk to. ${fix}`;
  if (/wrong version number|EPROTO|before secure TLS/.test(rawMessage))
    return ": the TLS handshake failed, so that port may not use TLS. If so, write http:// in --control-url.";
  const isDown = cause || code === Code.DeadlineExceeded || /^HTTP 5/.test(rawMessage);
  if (!isDown && FOREIGN_ANSWER.test(rawMessage))
    return `: another kind of server answered${rawMessage && ` (${rawMessage})`}. ${fix}`;
  if (!isDown && code !== Code.Unimplemented) return undefined;
  return ` (${rawMessage || "connection refused"}). Check that it is running, as with \`stripe-proxy serve\`, and that --control-url points to it.`;
}

/** Runs `work` with the control plane's URL, and turns an RPC's failure into one line. */
export async function atControlPlane<Result>(
  settings: Settings,
  work: (url: string, agent: Agent) => Promise<Result>,
): Promise<Result> {
  const url = settings.one("control-url", parseUrl) as URL;
  const { href } = url;
  try {
    return await withAgent(settings.io.env, url, (agent) => work(href, agent));
  } catch (error) {
    if (!(error instanceof ConnectError)) throw error;
    const cause = describeConnectionFailure(error);
    if (cause) throw new NoControlPlane(`no control plane answers at ${href}${cause}`);
    if (error.code === Code.InvalidArgument) throw new UsageError(error.rawMessage);
    if (error.code === Code.Unauthenticated && error.rawMessage.includes("Bearer"))
      throw new Error(
        `the control plane does not accept the admin token.${wrappedTokenHint(givenAdminToken(settings)) || " Give the --admin-token, --secret or --stripekey that it runs with."}`,
      );
    if (error.code === Code.ResourceExhausted && error.rawMessage.includes("readMaxBytes"))
      throw new UsageError(
        `this is too much to send: the control plane reads at most ${LIMITS.rpcMessageBytes / KIB} KiB in one call. Shorten the longest list or text.`,
      );
    throw new Error(error.rawMessage);
  }
}

/** For commands that take a credential's id or its text. */
export async function resolveId({ credentials }: Clients, text: string): Promise<string> {
  return isId(text) ? text : ((await credentials.decodeCredential({ credential: text })).info?.id ?? "");
}

/** The items of a paged RPC, up to a limit. */
export async function allPages<Page extends { nextPageToken: string }, Item>(
  io: Io,
  fetch: (pageToken: string) => Promise<Page>,
  getItems: (page: Page) => Item[],
  limit = Number.POSITIVE_INFINITY,
): Promise<Item[]> {
  const items: Item[] = [];
  let pageToken = "";
  do {
    const page = await fetch(pageToken);
    items.push(...getItems(page));
    pageToken = page.nextPageToken;
  } while (pageToken !== "" && items.length < limit);
  if (pageToken !== "" || items.length > limit) io.say(`there are more than ${limit}. To see more, raise --limit.`);
  return items.slice(0, limit);
}
