// The request that a curl command would send, without its key. No error quotes a value, since any may be a secret.
import { MEDIA_TYPES } from "../../core/request/request.ts";
import { UsageError } from "../usage-error.ts";

export interface RawRequest {
  method?: string;
  url: string;
  body: string;
  /** Each as `Name: value`. */
  headers: string[];
}

const SHORT: Record<string, string> = { X: "request", H: "header", d: "data", F: "form", G: "get", I: "head" };
const DATA = ["data", "data-ascii", "data-binary", "data-raw", "data-urlencode", "json"];
const READ = [...DATA, "request", "header", "form", "form-string", "url", "url-query"];
/** Options that do not affect the proxy's decision. */
const IGNORED = {
  withValue:
    "u A b c e m o w x D E user oauth2-bearer user-agent cookie cookie-jar referer max-time connect-timeout output write-out proxy noproxy dump-header cacert capath resolve retry retry-delay",
  switches:
    "s S v i k L g f N 4 6 silent show-error verbose include insecure location globoff fail fail-with-body compressed no-buffer no-progress-meter basic http1.1 http2 tlsv1.2 tlsv1.3 path-as-is",
};
const WITH_VALUE = new Set([...READ, ...IGNORED.withValue.split(" ")]);
const SWITCHES = new Set(["get", "head", ...IGNORED.switches.split(" ")]);
const BOUNDARY = "stripe-proxy-explain";

type CurlOption = [name: string, value: string];

function parseOptions(words: readonly string[]): CurlOption[] {
  const [rest, given] = [[...words], [] as CurlOption[]];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    // `-sSd x` is `-s -Sd x`, and `-XPOST` is `-X POST`.
    const [, flag, attached = ""] = /^(--[^=]+)=?(.*)$/s.exec(word) ?? /^(-.)(.*)$/s.exec(word) ?? [];
    const name = flag ? (SHORT[flag.slice(1)] ?? flag.replace(/^--?/, "")) : "url";
    if (!flag) given.push([name, word]);
    else if (SWITCHES.has(name)) {
      given.push([name, ""]);
      if (attached) rest.unshift(`-${attached}`);
    } else if (!WITH_VALUE.has(name)) {
      const shown = /^[a-z.\d-]{2,30}$/i.test(flag) ? ` ${flag}` : "";
      throw new UsageError(`explain does not know the curl option${shown}. Remove it, and try again.`);
    } else if (attached || rest.length > 0) given.push([name, attached || (rest.shift() as string)]);
    else throw new UsageError(`the curl option ${flag} has no value. Paste the whole command.`);
  }
  return given;
}

function encodeData([name, value]: CurlOption): string {
  const encodes = name === "data-urlencode" || name === "url-query";
  if (encodes ? /^[^=]*@/.test(value) : name !== "data-raw" && value.startsWith("@"))
    throw new UsageError("explain does not read the file after @. Put the file's content in its place.");
  if (!encodes) return value;
  const at = value.indexOf("=") + 1;
  return value.slice(at === 1 ? 1 : 0, at) + encodeURIComponent(value.slice(at).replace(/\p{Cs}/gu, "?"));
}

/** The proxy never checks a file's content, so the file is left empty. */
function encodePart([option, field]: CurlOption): string {
  const [name, ...rest] = field.split("=");
  const isFile = option === "form" && rest[0]?.startsWith("@");
  const head = `Content-Disposition: form-data; name="${name}"${isFile ? '; filename="file"' : ""}`;
  return `--${BOUNDARY}\r\n${head}\r\n\r\n${isFile ? "" : rest.join("=")}\r\n`;
}

function encodeBody(data: readonly CurlOption[], parts: readonly CurlOption[]): { body: string; type: string } {
  if (parts.length > 0)
    return {
      body: `${parts.map(encodePart).join("")}--${BOUNDARY}--\r\n`,
      type: `multipart/form-data; boundary=${BOUNDARY}`,
    };
  const isJson = data.some(([name]) => name === "json");
  return { body: data.map(encodeData).join(isJson ? "" : "&"), type: MEDIA_TYPES[isJson ? "json" : "form"] };
}

/** `words` are those after `curl`. */
export function readCurl(words: readonly string[]): RawRequest {
  const given = parseOptions(words);
  const all = (...names: string[]): CurlOption[] => given.filter(([name]) => names.includes(name));
  const values = (name: string): string[] => all(name).map(([, value]) => value);
  const [url, ...others] = values("url");
  if (!url || others.length > 0)
    throw new UsageError(
      url
        ? "the curl command has more than one URL, or a value with spaces that is not in quotes. Give one request."
        : "the curl command has no URL. Paste the whole command.",
    );
  const [data, parts, inQuery] = [all(...DATA), all("form", "form-string"), all("get").length > 0];
  const query = [...(inQuery ? data : []), ...all("url-query")].map(encodeData).join("&");
  const hasBody = !inQuery && data.length + parts.length > 0;
  const { body, type } = encodeBody(hasBody ? data : [], parts);
  // As in curl, a header without a value is not sent.
  const headers = values("header").filter((header) => !/^[\w-]+(;|:\s*)$/.test(header));
  const ownType = headers.filter((header) => /^content-type:/i.test(header));
  const typed = hasBody && (ownType.length === 0 || parts.length > 0);
  return {
    method: values("request").at(-1) ?? (all("head").length > 0 ? "HEAD" : hasBody ? "POST" : "GET"),
    // Browsers escape the brackets that curl would expand.
    url: url.replace(/\\([[\]{}])/g, "$1").replace(/#.*/s, "") + (query && (url.includes("?") ? "&" : "?") + query),
    body,
    headers: typed ? [...headers.filter((header) => !ownType.includes(header)), `Content-Type: ${type}`] : headers,
  };
}
