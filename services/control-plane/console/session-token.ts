// The token of a person who came through single sign-on. The session's cookie holds it, as it would an operator's own
// token, and the command line can use it too. Their groups would not fit a cookie, and are in their operator.
// It names that operator with its creation time, so a deletion ends it for good, even if the person signs in again.
import { decodeBase62, encodeBase62 } from "../../core/credential/base62.ts";
import { type Account, type Operator, type OperatorAccess, TOKEN_PREFIX } from "../../core/state/kinds/operator.ts";
import type { Plane } from "../context.ts";
import { LIFETIME_MS, newPassId } from "./passes.ts";
import { openSealed, seal } from "./seal.ts";

const PREFIX = `${TOKEN_PREFIX}sso_`;
const PURPOSE = "console session token 1";

export interface SsoSession {
  /** Signing out consumes it, like a pass's. */
  id: string;
  expireTimeMs: number;
  name: string;
  /** The operator's. One that is deleted comes back with another, so earlier sessions stay ended. */
  createTimeMs: number;
  subject: string;
  access: OperatorAccess;
}

export const isSessionToken = (token: string): boolean => token.startsWith(PREFIX);

export function issueSessionToken(
  plane: Plane,
  { name, createTimeMs }: Operator,
  { subject, access }: Account,
): string {
  const expireTimeMs = plane.clock() + LIFETIME_MS.session;
  const session: SsoSession = { id: newPassId(), expireTimeMs, name, createTimeMs, subject, access };
  // Letters and digits only, so that all of it is hidden wherever tokens are.
  return PREFIX + encodeBase62(Buffer.from(seal(plane, PURPOSE, session)));
}

/** Returns undefined for any other token, and once it has expired. */
export function openSessionToken(plane: Plane, token: string): SsoSession | undefined {
  const sealed = isSessionToken(token) ? decodeBase62(token.slice(PREFIX.length)) : undefined;
  return sealed && openSealed<SsoSession>(plane, PURPOSE, sealed.toString());
}
