import type { JsonValue } from "@bufbuild/protobuf";
import { Code, ConnectError } from "@connectrpc/connect";
import { errorFromJson } from "@connectrpc/connect/protocol-connect";
import { isObject, parseJson } from "../../core/objects/object.ts";
import { SECOND_MS } from "../../core/time.ts";
import { type Endpoint, readReply, requestTo } from "../http.ts";
import { resolveAdminToken } from "../settings/keys.ts";
import { parseConsoleUrl } from "../settings/network.ts";
import type { Settings } from "../settings/settings.ts";
import { atControlPlane } from "./clients.ts";

const TIMEOUT_MS = 15 * SECOND_MS;

async function post(endpoint: Endpoint, token: string): Promise<JsonValue> {
  // Release 2 reads only the first, which a sign-on proxy may overwrite.
  const headers = { authorization: `Bearer ${token}`, "console-token": token, "console-request": "1" };
  const options = { method: "POST", headers, signal: AbortSignal.timeout(TIMEOUT_MS) };
  try {
    const { text } = await readReply(requestTo(endpoint, options));
    return (parseJson(text) ?? text) as JsonValue;
  } catch (cause) {
    throw new ConnectError((cause as Error).message, Code.Unavailable, undefined, undefined, cause);
  }
}

/** The code is in the fragment, which no server, log or link preview sees. */
export function consoleLink(settings: Settings): Promise<string> {
  const publicUrl = settings.one("console-url", parseConsoleUrl);
  return atControlPlane(settings, async (controlUrl, agent) => {
    const ownUrl = `${controlUrl.replace(/\/$/, "")}/console/`;
    const answer = await post({ url: new URL("link", ownUrl), agent }, await resolveAdminToken(settings));
    if (isObject(answer) && typeof answer.link === "string") return `${publicUrl ?? ownUrl}#code=${answer.link}`;
    if (typeof answer === "string" && answer.includes("control plane"))
      throw new Error(`the control plane at ${controlUrl} has no console. It runs with --no-console, or is older.`);
    throw errorFromJson(answer, undefined, new ConnectError("it is another kind of server", Code.Unimplemented));
  });
}
