import { usualSpelling } from "../../core/credential/native.ts";
import { LIMITS } from "../../core/limits.ts";
import { malformed, unlessRefused } from "../../core/refusal.ts";
import { valuesOf } from "../../core/request/parameters.ts";
import { readBody, type StripeRequest } from "../../core/request/request.ts";
import { CLIENT_SECRET } from "../../core/request/rewrite.ts";
import type { Call } from "./call.ts";

/** Reads a form or JSON body into the request's parameters, and returns its bytes. */
export async function readParameters({ body, share }: Call, request: StripeRequest): Promise<Buffer | undefined> {
  if (!body) return undefined;
  const bytes = await body.whole(LIMITS.bodyBytes);
  // It is held a second time as text.
  unlessRefused(share.hold(bytes.length) ?? readBody(request, bytes));
  return bytes;
}

/** OAuth clients send the key in a header, as `client_secret`, or both. */
export function oauthCredential({ credentialText }: Call, { parameters }: StripeRequest): string {
  const given = [credentialText, ...valuesOf(parameters.items, CLIENT_SECRET)];
  const [text = "", ...others] = new Set(given.filter((each) => each !== "").map(usualSpelling));
  if (others.length > 0) throw malformed("`client_secret` must be the same credential as in the Authorization header.");
  return text;
}
