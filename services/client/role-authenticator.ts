import { readFile } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { Code, ConnectError, createClient } from "@connectrpc/connect";
import { CredentialService } from "../../gen/stripeproxy/v1/credential_service_pb.ts";
import { type Authenticator, createAuthenticator, type Issued, renewing } from "./renewal.ts";
import { transportTo } from "./transport.ts";

export interface RoleAuthenticatorOptions {
  /** The control plane, as in `http://127.0.0.1:9091`. */
  controlUrl: string;
  role: string;
  /** A file with the workload's token. It is read for each exchange, so it may be replaced. */
  tokenFile?: string;
  /** In place of `tokenFile`: the token, or a function that gives a current one. */
  token?: string | (() => string | Promise<string>);
}

/** These pass by themselves, as when a kept connection has gone with a restart. */
const PASSING = [Code.Unavailable, Code.Aborted, Code.ResourceExhausted];
export const JWT = /^[\w-]+\.[\w-]+\.[\w-]*$/;
const TOKEN_WAIT_MS = 10_000;
const RETRY_WAITS_MS = [100, 400];

/**
 * Trades a workload's token for a role's credential on first use, and again once half of that one's life has passed.
 * Calls go on with the old one for as long as it lasts. It keeps no timer, and needs no closing.
 */
export function roleAuthenticator({ controlUrl, role, tokenFile, token }: RoleAuthenticatorOptions): Authenticator {
  if (!controlUrl || !role || !tokenFile === !token)
    throw new TypeError("roleAuthenticator needs `controlUrl`, `role`, and either `tokenFile` or `token`.");
  const credentials = createClient(CredentialService, transportTo(controlUrl));

  async function exchange([waitMs, ...later] = RETRY_WAITS_MS): Promise<Issued> {
    const reading = tokenFile ? readFile(tokenFile, "utf8") : typeof token === "function" ? token() : token;
    // All calls wait for this one exchange, so it must end.
    const current = await Promise.race([reading, sleep(TOKEN_WAIT_MS, undefined, { ref: false })]);
    if (!current) throw new Error("roleAuthenticator got no token: it is empty, or did not come within ten seconds.");
    // The control plane tells a caller no cause, and a file with some other secret should not be sent to it.
    if (tokenFile && !JWT.test(current.trim()))
      throw new Error(
        "roleAuthenticator's tokenFile does not hold a JWT. It must hold only the token, in UTF-8, with no quotes, NAME= or comment.",
      );
    return credentials.exchangeToken({ role, token: current }).catch(async (error) => {
      if (waitMs === undefined || !PASSING.includes(ConnectError.from(error).code)) throw error;
      await sleep(waitMs * (0.5 + Math.random()));
      return exchange(later);
    });
  }

  return createAuthenticator(renewing(() => exchange(), true));
}
