// Our side of OpenID Connect. Nothing is kept between sign-ins: each reads the provider's metadata and keys anew, so a
// provider that is down is noticed before a browser is sent there, and one that is back works at once.
import { Code, ConnectError } from "@connectrpc/connect";
import * as oidc from "openid-client";
import { needsUserInfo, withUserInfo } from "../../../core/access/person.ts";
import type { Claims } from "../../../core/identity/claims.ts";
import { isSecureUrl } from "../../../core/network/target-url.ts";
import { quote } from "../../../core/text.ts";
import type { Egress } from "../../../egress/egress.ts";
import { type SmallFetch, smallFetcher } from "../../../egress/fetch.ts";
import { redirectUri, type SsoSettings } from "./settings.ts";

/** What ties the provider's answer to the browser that asked. */
export interface Checks {
  state: string;
  nonce: string;
  codeVerifier: string;
}

const unavailable = (cause: string): ConnectError =>
  new ConnectError(
    `The identity provider is unavailable: ${cause}. Try again later, or use a token.`,
    Code.Unavailable,
  );

/** What was wrong with an answer, where openid-client's message leaves that out. */
function flawOf({ cause, message }: Error): string {
  if (cause instanceof Response) return `it answered ${cause.status}${cause.ok ? ", but not in JSON" : ""}`;
  const { attribute, body } = (cause ?? {}) as { attribute?: string; body?: { issuer?: string } };
  return attribute === "issuer" ? `its issuer is ${quote(String(body?.issuer))}, and not --oidc-issuer` : message;
}

/** openid-client's own messages are general, and keep the cause inside. */
function toSignInError(error: unknown): ConnectError {
  const { cause } = error as Error;
  if (error instanceof ConnectError) return error;
  if (cause instanceof Error) return toSignInError(cause);
  const said =
    error instanceof oidc.WWWAuthenticateChallengeError
      ? (error.cause[0]?.parameters ?? {})
      : (error as { error?: string; error_description?: string });
  const words = [said.error, said.error_description].flatMap((text) => (text ? quote(String(text)) : []));
  return new ConnectError(
    words.length > 0
      ? `The identity provider refused the sign-in: ${words.join(", ")}.`
      : `The identity provider's answer cannot be used: ${flawOf(error as Error)}.`,
    Code.Unauthenticated,
  );
}

const rethrow = (error: unknown): never => {
  throw toSignInError(error);
};

/** Basic, unless the provider lacks it. openid-client's own also escapes `-_.`, which not every provider undoes. */
const clientAuthentication =
  (secret: string): oidc.ClientAuth =>
  (server, client, body, headers) => {
    if (server.token_endpoint_auth_methods_supported?.includes("client_secret_basic") === false)
      return oidc.ClientSecretPost(secret)(server, client, body, headers);
    headers.set("authorization", `Basic ${btoa([client.client_id, secret].map(encodeURIComponent).join(":"))}`);
  };

/** openid-client allows plain http to every host or to none, and checks an endpoint only when it comes to use it. */
function checkEndpoints(metadata: oidc.ServerMetadata): void {
  const optional = metadata.userinfo_endpoint ? ["userinfo_endpoint"] : [];
  for (const name of ["authorization_endpoint", "token_endpoint", "jwks_uri", ...optional]) {
    const url = String(metadata[name]);
    if (!URL.canParse(url) || !isSecureUrl(new URL(url))) throw new Error(`its ${name} is not an https URL`);
  }
}

export class Provider {
  readonly #fetch: SmallFetch;
  #discovering?: Promise<oidc.Configuration>;

  constructor(
    readonly settings: SsoSettings,
    egress: Egress | undefined,
  ) {
    this.#fetch = smallFetcher(egress);
  }

  readonly #request: oidc.CustomFetch = async (url, { method, headers, body }) => {
    const response = await this.#fetch(url, { method, headers, body: body?.toString() }).catch(({ message }: Error) => {
      throw unavailable(message);
    });
    if (response.status >= 500) throw unavailable(`it answered ${response.status}`);
    return response;
  };

  async #readMetadata(): Promise<oidc.Configuration> {
    const { issuer, clientId, clientSecret } = this.settings;
    const url = new URL(issuer);
    const authentication = clientSecret ? clientAuthentication(clientSecret) : oidc.None();
    const configuration = await oidc.discovery(url, clientId, undefined, authentication, {
      [oidc.customFetch]: this.#request,
      execute: [oidc.enableNonRepudiationChecks, ...(url.protocol === "http:" ? [oidc.allowInsecureRequests] : [])],
    });
    checkEndpoints(configuration.serverMetadata());
    return configuration;
  }

  /** Callers at the same time share one request. */
  discover(): Promise<oidc.Configuration> {
    this.#discovering ??= this.#readMetadata()
      .catch(rethrow)
      .finally(() => {
        this.#discovering = undefined;
      });
    return this.#discovering;
  }

  /** Where to send the browser. */
  async begin(): Promise<{ url: URL; checks: Checks }> {
    const configuration = await this.discover();
    const checks = {
      state: oidc.randomState(),
      nonce: oidc.randomNonce(),
      codeVerifier: oidc.randomPKCECodeVerifier(),
    };
    // Okta sends groups only under such a scope, and Google and Entra refuse a scope that they do not know.
    const offered = [configuration.serverMetadata().scopes_supported].flat();
    const forGroups = ["groups", this.settings.groupsClaim].filter((scope) => offered.includes(scope));
    const parameters = {
      redirect_uri: redirectUri(this.settings),
      scope: [...new Set(["openid", "email", "profile", ...forGroups])].join(" "),
      state: checks.state,
      nonce: checks.nonce,
      code_challenge: await oidc.calculatePKCECodeChallenge(checks.codeVerifier),
      code_challenge_method: "S256",
    };
    try {
      return { url: oidc.buildAuthorizationUrl(configuration, parameters), checks };
    } catch (error) {
      throw toSignInError(error);
    }
  }

  /** The claims of whoever came back with this query. */
  async finish(query: URLSearchParams, { state, nonce, codeVerifier }: Checks): Promise<Claims> {
    const configuration = await this.discover();
    const callback = new URL(`${redirectUri(this.settings)}?${query}`);
    const expected = { expectedState: state, expectedNonce: nonce, pkceCodeVerifier: codeVerifier };
    const tokens = await oidc.authorizationCodeGrant(configuration, callback, expected).catch(rethrow);
    const idToken = tokens.claims() as oidc.IDToken;
    if (!configuration.serverMetadata().userinfo_endpoint || !needsUserInfo(idToken, this.settings)) return idToken;
    const userInfo = await oidc.fetchUserInfo(configuration, tokens.access_token, idToken.sub).catch(rethrow);
    return withUserInfo(idToken, userInfo);
  }
}
