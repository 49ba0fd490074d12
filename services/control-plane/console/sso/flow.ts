// The two routes of single sign-on. Between them only the browser holds anything, so any control plane can serve either.
import type { IncomingHttpHeaders } from "node:http";
import { Code, ConnectError } from "@connectrpc/connect";
import { readAccount, readName, SignInRefused } from "../../../core/access/person.ts";
import { MINUTE_MS } from "../../../core/time.ts";
import { TokenBuckets } from "../../../runtime/identity/token-buckets.ts";
import { CONSOLE_CALLS } from "../../access.ts";
import type { Plane, RpcCall } from "../../context.ts";
import { toConnectError } from "../../guard.ts";
import { denied, unauthenticated } from "../../inputs.ts";
import { storeSignIn } from "../../operators.ts";
import type { Answer } from "../answer.ts";
import { readCookie, setCookie } from "../cookies.ts";
import { openSealed, seal } from "../seal.ts";
import { sessionCookie, withAudit } from "../session.ts";
import { issueSessionToken } from "../session-token.ts";
import type { Checks, Provider } from "./provider.ts";

const ATTEMPT = "console sso 1";
const ATTEMPT_MS = 10 * MINUTE_MS;
/** Each leaves a cookie until it succeeds or expires, and many would be more than a load balancer takes. */
const MAX_OPEN_ATTEMPTS = 4;
const MAX_RETURN_CHARS = 1000;
/** Anyone can call these routes, and each call makes us call the provider. */
const PER_ADDRESS = { burst: 200, perSecond: 10 };

interface Attempt extends Checks {
  /** The view that the person had asked for. */
  returnUrl: string;
  expireTimeMs: number;
}

/** Each attempt has a cookie of its own, since two tabs may sign in at once. */
const cookieName = (state: string): string => `stripe-proxy-sso-${state.slice(0, 8)}`;
/** A browser sends the oldest first. */
const cookieNames = ({ cookie }: IncomingHttpHeaders): string[] => cookie?.match(/stripe-proxy-sso-[\w-]+/g) ?? [];

export class SingleSignOn {
  readonly #calls = new TokenBuckets(PER_ADDRESS.burst, PER_ADDRESS.perSecond);

  constructor(
    private readonly plane: Plane,
    private readonly provider: Provider,
  ) {}

  get startUrl(): string {
    return `${this.provider.settings.consoleUrl}sso/start`;
  }

  /** Sends the browser to the provider. */
  async start(call: RpcCall, query: URLSearchParams, headers: IncomingHttpHeaders): Promise<Answer> {
    const { plane, provider } = this;
    try {
      this.#count(call);
      const { url, checks } = await provider.begin();
      const returnUrl = this.#returnUrl(query.get("to") ?? "");
      const attempt: Attempt = { ...checks, returnUrl, expireTimeMs: plane.clock() + ATTEMPT_MS };
      const abandoned = cookieNames(headers).slice(0, 1 - MAX_OPEN_ATTEMPTS);
      const cookies = [
        this.#attemptCookie(cookieName(checks.state), seal(plane, ATTEMPT, attempt), ATTEMPT_MS),
        ...abandoned.map((name) => this.#attemptCookie(name, "", 0)),
      ];
      return { status: 303, headers: { location: url.href, "set-cookie": cookies } };
    } catch (error) {
      // It is a sign-in only once it has failed or come back.
      return this.#audited(call, () => Promise.reject(error));
    }
  }

  /** Starts a session for whoever the provider has sent back. */
  callback(call: RpcCall, query: URLSearchParams, headers: IncomingHttpHeaders): Promise<Answer> {
    const { plane, provider } = this;
    const { settings } = provider;
    return this.#audited(call, async () => {
      const state = query.get("state") ?? "";
      const attempt = openSealed<Attempt>(plane, ATTEMPT, readCookie(headers, cookieName(state)));
      if (attempt?.state !== state)
        throw unauthenticated(
          "This sign-in has expired, was already used, or began in another browser. Sign in again.",
        );
      this.#count(call);
      const claims = await provider.finish(query, attempt);
      call.actor = call.owner = readName(claims, settings);
      const account = readAccount(claims, settings, plane.clock());
      call.audit.subject = account.subject;
      const operator = await storeSignIn(plane, call.actor, account);
      call.actor = call.owner = operator.name;
      call.audit.access = account.access;
      call.token = issueSessionToken(plane, operator, account);
      const cookies = [
        sessionCookie(plane, call, new URL(settings.consoleUrl)),
        this.#attemptCookie(cookieName(state), "", 0),
      ];
      return { status: 303, headers: { location: attempt.returnUrl, "set-cookie": cookies } };
    });
  }

  #audited(call: RpcCall, work: () => Promise<Answer>): Promise<Answer> {
    const { plane } = this;
    call.audit.issuer = this.provider.settings.issuer;
    return withAudit(plane, call, CONSOLE_CALLS.signIn, () =>
      work().catch((thrown) => {
        const error = thrown instanceof SignInRefused ? denied(thrown.message) : toConnectError(plane, thrown);
        call.audit.reason = error.rawMessage;
        throw error;
      }),
    );
  }

  #count({ address }: RpcCall): void {
    if (!this.#calls.take(address))
      throw new ConnectError("Too many sign-ins come from your address. Try again.", Code.ResourceExhausted);
  }

  /** Never outside the console. */
  #returnUrl(view: string): string {
    const { consoleUrl } = this.provider.settings;
    const { href } = new URL(consoleUrl + view);
    const isView = href.startsWith(consoleUrl) && !href.startsWith(`${consoleUrl}sso/`);
    return isView && href.length <= MAX_RETURN_CHARS ? href : consoleUrl;
  }

  /** A strict cookie would not come back with a browser that arrives from the provider's site. */
  #attemptCookie(name: string, value: string, lifeMs: number): string {
    const folder = new URL("sso/", this.provider.settings.consoleUrl);
    return setCookie(name, value, { lifeMs, sameSite: "Lax", folder });
  }
}
