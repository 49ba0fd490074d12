import http from "node:http";
import { OAuth2Issuer, OAuth2Service } from "oauth2-mock-server";
import { serve } from "./http.ts";

export const SUBJECT = "system:serviceaccount:shop:billing";

/** A real OpenID Connect server. `fault`, while set, answers in its place. */
export async function startIssuer() {
  const running = { asked: [], fault: undefined, url: "" };
  let service: OAuth2Service;
  running.url = await serve(
    http.createServer((request, response) => {
      running.asked.push(request.url);
      (running.fault ?? service.requestHandler)(request, response);
    }),
  );

  /** Withdraws every key, and publishes a new one. */
  async function rotate(algorithm = "RS256") {
    service = new OAuth2Service(new OAuth2Issuer());
    service.issuer.url = running.url;
    await service.issuer.keys.generate(algorithm);
  }
  await rotate("ES256");

  return Object.assign(running, {
    rotate,
    keys: (withPrivate = false) => service.issuer.keys.toJSON(withPrivate),
    token: (claims = {}, header = {}) =>
      service.issuer.buildToken({
        scopesOrTransform(ownHeader, payload) {
          Object.assign(payload, { aud: "stripe-proxy", sub: SUBJECT }, claims);
          Object.assign(ownHeader, header);
        },
      }),
    trust: (more = {}) => ({ issuer: running.url, audience: "stripe-proxy", subject: SUBJECT, ...more }),
  });
}
