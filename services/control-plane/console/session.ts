// Signing in and out. The session is a cookie that no script can read, and that no public route accepts.
import type { IncomingHttpHeaders } from "node:http";
import { Code, ConnectError } from "@connectrpc/connect";
import type { OperatorAccess } from "../../core/state/kinds/operator.ts";
import { CONSOLE_CALLS, type Method, namesOpenTo } from "../access.ts";
import { authenticate } from "../authenticate.ts";
import type { Plane, RpcCall } from "../context.ts";
import { noteFailure } from "../guard.ts";
import { denied, unauthenticated } from "../inputs.ts";
import { record } from "../record.ts";
import { type Answer, jsonAnswer } from "./answer.ts";
import { type Folder, readCookie, setCookie } from "./cookies.ts";
import { consume, decryptPass, isConsumed, issuePass, LIFETIME_MS, type Pass } from "./passes.ts";
import { isSessionToken, openSessionToken } from "./session-token.ts";

const COOKIE = "stripe-proxy-console";
/** The header in which the page hands over a sign-in link's code. */
const CODE_HEADER = "console-code";

const expiredLink = (): ConnectError =>
  unauthenticated("This sign-in link has expired or was already used. Run `stripe-proxy console` for a new one.");

const cookie = (value: string, lifeMs: number, folder: Folder): string =>
  setCookie(COOKIE, value, { lifeMs, sameSite: "Strict", folder });

export const sessionCookie = (plane: Plane, call: RpcCall, folder: Folder): string =>
  cookie(issuePass(plane, "session", call), LIFETIME_MS.session, folder);

const pageFolder = ({ origin }: IncomingHttpHeaders): Folder => ({
  protocol: origin?.startsWith("https:") ? "https:" : "http:",
});

async function requireSession(plane: Plane, headers: IncomingHttpHeaders): Promise<Pass> {
  const pass = decryptPass(plane, "session", readCookie(headers, COOKIE));
  if (!pass || (await isConsumed(plane, pass))) throw unauthenticated("Your session has ended. Sign in again.");
  return pass;
}

const describeOperator = ({ actor, access, token }: RpcCall): object => ({
  name: actor,
  access,
  may: namesOpenTo(access as OperatorAccess),
  ...(isSessionToken(token) && { isSso: true }),
});

/** Records the call as an RPC is recorded: with an audit line, and in activity if it is refused. */
export async function withAudit(
  plane: Plane,
  call: RpcCall,
  method: Method,
  work: () => Promise<Answer>,
): Promise<Answer> {
  const startedAtMs = performance.now();
  try {
    const answer = await work();
    call.code = "ok";
    return answer;
  } catch (thrown) {
    throw noteFailure(plane, call, thrown);
  } finally {
    record(plane, call, method, performance.now() - startedAtMs);
  }
}

/** For `stripe-proxy console`, which sends its token. A session cannot make a link, and so cannot prolong itself. */
export const makeLink = (plane: Plane, call: RpcCall): Promise<Answer> =>
  withAudit(plane, call, CONSOLE_CALLS.link, async () => {
    await authenticate(plane, call, CONSOLE_CALLS.link);
    return jsonAnswer({ link: issuePass(plane, "link", call) });
  });

/** With a token, or with a link's code. */
export const signIn = (plane: Plane, call: RpcCall, headers: IncomingHttpHeaders): Promise<Answer> =>
  withAudit(plane, call, CONSOLE_CALLS.signIn, async () => {
    if (headers[CODE_HEADER] !== undefined) {
      const link = decryptPass(plane, "link", String(headers[CODE_HEADER]));
      if (!link || !(await consume(plane, link))) throw expiredLink();
      call.token = link.token;
    }
    await authenticate(plane, call, CONSOLE_CALLS.signIn).catch((error) => {
      const isStranger = call.actor === "unknown" || call.actor.startsWith("cred_");
      throw error instanceof ConnectError && isStranger
        ? unauthenticated(
            `This is not an operator's token${plane.isAdminToken ? " or the admin token" : ", and the admin token is turned off"}. Check it, or ask an admin for a new one.`,
          )
        : error;
    });
    return jsonAnswer(describeOperator(call), { "set-cookie": sessionCookie(plane, call, pageFolder(headers)) });
  });

/** Fills in `call` with the session's operator. Throws if there is none, or its token no longer works. */
export async function requireOperator(plane: Plane, call: RpcCall, headers: IncomingHttpHeaders): Promise<void> {
  call.token = (await requireSession(plane, headers)).token;
  await authenticate(plane, call, CONSOLE_CALLS.signIn);
}

/** The token for an RPC. Tabs share the cookie, and one that shows another operator's name must not act as this one. */
export async function tokenForRpc(plane: Plane, headers: IncomingHttpHeaders): Promise<string> {
  const { actor, token } = await requireSession(plane, headers);
  if ((headers["console-operator"] ?? actor) !== actor)
    throw unauthenticated("Someone else has signed in, in another tab.");
  return token;
}

/** Who is signed in, or null. */
export async function whoIsSignedIn(plane: Plane, call: RpcCall, headers: IncomingHttpHeaders): Promise<Answer> {
  try {
    await requireOperator(plane, call, headers);
    return jsonAnswer(describeOperator(call));
  } catch (error) {
    if (error instanceof ConnectError && error.code === Code.Unauthenticated) return jsonAnswer(null);
    throw error;
  }
}

/** Only of single sign-on. Any other session's token outlives it, and must not be read out of it. */
export const showToken = (plane: Plane, call: RpcCall, headers: IncomingHttpHeaders): Promise<Answer> =>
  withAudit(plane, call, CONSOLE_CALLS.token, async () => {
    call.token = await tokenForRpc(plane, headers);
    await authenticate(plane, call, CONSOLE_CALLS.token);
    const session = openSessionToken(plane, call.token);
    if (!session) throw denied("You signed in with a token. Use that one on the command line.");
    return jsonAnswer({ token: call.token, expireTimeMs: session.expireTimeMs });
  });

/** A copy of the cookie stops working too, and so does its token for the command line. */
export async function signOut(plane: Plane, _call: RpcCall, headers: IncomingHttpHeaders): Promise<Answer> {
  const pass = await requireSession(plane, headers).catch((error) => {
    if (!(error instanceof ConnectError)) throw error;
  });
  const session = pass && openSessionToken(plane, pass.token);
  if (session) await consume(plane, { kind: "session", id: session.id });
  if (pass) await consume(plane, pass);
  return jsonAnswer(null, { "set-cookie": cookie("", 0, pageFolder(headers)) });
}
