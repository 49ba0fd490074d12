// OAuth clients send the key in a header, as `client_secret`, or both.
import { usualSpelling } from "../../core/credential/native.ts";
import { LIMITS } from "../../core/limits.ts";
import { malformed, unlessRefused } from "../../core/refusal.ts";
import { parameterValues } from "../../core/request/parameters.ts";
import type { StripeRequest } from "../../core/request/request.ts";
import { CLIENT_SECRET } from "../../core/request/rewrite.ts";
import type { Plane } from "../plane.ts";
import { authenticate } from "./authenticate.ts";
import type { Call } from "./call.ts";
import type { Identified } from "./identify.ts";
import { readParameters } from "./parameters.ts";

export const isOAuth = ({ target }: Call): boolean => target.startsWith("/oauth/");

export function oauthCredential({ credentialText }: Call, { parameters }: StripeRequest): string {
  const given = [credentialText, ...parameterValues(parameters.items, CLIENT_SECRET)];
  const [text = "", ...others] = new Set(given.filter((each) => each !== "").map(usualSpelling));
  if (others.length > 0) throw malformed("`client_secret` must be the same credential as in the Authorization header.");
  return text;
}

/** The only body that is read for a caller that has shown no credential, and so a small one. */
export async function authenticateByBody(plane: Plane, identified: Identified): Promise<Identified> {
  const { call } = identified;
  unlessRefused(call.share.enter());
  const request = unlessRefused(identified.request);
  const body = await readParameters(call, request, LIMITS.unauthenticatedBodyBytes);
  return { ...authenticate(plane, call, oauthCredential(call, request)), request, body };
}
