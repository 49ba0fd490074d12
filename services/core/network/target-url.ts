// The URLs that users give the proxy to call: webhook receivers, `--notify-url` and token issuers.
import querystring from "node:querystring";
import { FieldError } from "../validation/field-error.ts";
import { bareHost, Cidr, inRanges, isLoopbackUrl, parseAddress } from "./addresses.ts";

/**
 * Link-local addresses, where clouds keep their metadata services, in each spelling that reaches them; and addresses
 * that are no single host. Loopback and private ranges stay open: that is where subscribers live.
 */
const FORBIDDEN = [
  "169.254.0.0/16",
  "fe80::/10",
  "64:ff9b::a9fe:0/112",
  "::a9fe:0/112",
  "2002:a9fe::/32",
  "fd00:ec2::254",
  "100.100.100.200",
  "0.0.0.0/8",
  "::/128",
  "224.0.0.0/4",
  "ff00::/8",
].map((range) => new Cidr("", range));

export const isForbiddenAddress = (address: string): boolean => !parseAddress(address) || inRanges(FORBIDDEN, address);

/** Checks a receiver's URL, and its address if it has one in place of a name. The URL is never echoed. */
export function checkTargetUrl(field: string, text: string): URL {
  const url = URL.canParse(text) && text.length <= 2048 ? new URL(text) : undefined;
  if (url?.protocol !== "http:" && url?.protocol !== "https:")
    throw new FieldError(field, "give an http or https URL.");
  const host = bareHost(url);
  if (parseAddress(host) && isForbiddenAddress(host))
    throw new FieldError(field, "link-local, multicast and unspecified addresses are refused.");
  return url;
}

/** The header that stands for a URL's user and password, if it has any. */
export function basicAuthorization({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined;
  return `Basic ${Buffer.from(querystring.unescape(`${username}:${password}`)).toString("base64")}`;
}

/** Takes the user and password out of a receiver's URL, and gives the header that stands for them. */
export function parseTarget(field: string, text: string): { url: string; authorization: string | undefined } {
  const url = checkTargetUrl(field, text);
  // An unescaped / ? or # in a password makes the user pass for the host, and the rest would be shown.
  if (/^\s*https?:\/\/(?!localhost:)[^/?#@.:]+:\d*[/?#].*@/i.test(text))
    throw new FieldError(field, "percent-encode any / ? # in the password, or write %40 for an @ in the path.");
  if (/%3a/i.test(url.username)) throw new FieldError(field, "basic authentication allows no colon in the user.");
  const authorization = basicAuthorization(url);
  url.username = url.password = "";
  return { url: url.href, authorization };
}

/** Whether a token may be sent to it. */
export const isSecureUrl = (url: URL): boolean =>
  url.protocol === "https:" || (url.protocol === "http:" && isLoopbackUrl(url));
