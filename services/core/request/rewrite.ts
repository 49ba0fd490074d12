import { malformed, Refusal } from "../refusal.ts";
import { percentDecode } from "./form.ts";
import type { ParameterList } from "./parameters.ts";
import { MEDIA_TYPES, type StripeRequest } from "./request.ts";

/** A parameter that the proxy adds. The same request always gets the same bytes, so a retry stays a retry. */
export interface Addition {
  path: readonly string[];
  value: string;
}

/** The request as it is sent to Stripe. */
export interface Outgoing {
  target: string;
  body: Buffer | undefined;
  /** Set if the proxy gave a body to a request that named no type. */
  contentType?: string;
}

/** OAuth's parameter for the API key. */
export const CLIENT_SECRET = "client_secret";

function encodeForm(additions: readonly Addition[]): string {
  return additions
    .map(
      ({ path: [root, ...keys], value }) =>
        `${root}${keys.map((key) => `[${encodeURIComponent(key)}]`).join("")}=${encodeURIComponent(value)}`,
    )
    .join("&");
}

/** In JSON the proxy adds only stamps, which are keys of one hash. */
function addToJson(text: string, { jsonEnds }: ParameterList, additions: readonly Addition[]): string | Refusal {
  const name = additions[0]?.path[0] as string;
  const hashEnd = jsonEnds?.get(name);
  const end = hashEnd ?? text.lastIndexOf("}");
  if (text[end] !== "}" || additions.some(({ path }) => path.length !== 2 || path[0] !== name))
    return malformed(`\`${name}\` must be a JSON object.`);
  const members = additions.map(({ path, value }) => `${JSON.stringify(path[1])}:${JSON.stringify(value)}`).join();
  const added = hashEnd === undefined ? `${JSON.stringify(name)}:{${members}}` : members;
  const before = text.slice(0, end);
  return `${before}${before.trimEnd().endsWith("{") ? "" : ","}${added}${text.slice(end)}`;
}

export function withAdditions(
  { method, target, bodyFormat, parameters }: StripeRequest,
  body: Buffer | undefined,
  additions: readonly Addition[],
): Outgoing | Refusal {
  if (additions.length === 0) return { target, body };
  if (method !== "POST")
    return { target: `${target}${target.includes("?") ? "&" : "?"}${encodeForm(additions)}`, body };
  const text = body?.toString() ?? "";
  const added =
    bodyFormat === "json"
      ? addToJson(text || "{}", parameters, additions)
      : `${text}${text ? "&" : ""}${encodeForm(additions)}`;
  if (added instanceof Refusal) return added;
  return { target, body: Buffer.from(added), contentType: text ? undefined : MEDIA_TYPES[bodyFormat] };
}

/** Replaces the credential in an OAuth call's `client_secret` with the real key. */
export function withClientSecret({ target, body }: Outgoing, stripeKey: string): Outgoing {
  const swap = (form: string): string =>
    form
      .split("&")
      .map((pair) =>
        percentDecode(pair.split("=")[0] as string) === CLIENT_SECRET ? `${CLIENT_SECRET}=${stripeKey}` : pair,
      )
      .join("&");
  return { target: target.replace(/(?<=\?).*/, swap), body: body && Buffer.from(swap(body.toString())) };
}
