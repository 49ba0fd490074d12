// The request that `explain` is asked about: a method and a path, a URL, or a curl command.
import type { Question } from "../../core/access/explain.ts";
import { CLIENT_SECRET } from "../../core/request/rewrite.ts";
import { UsageError } from "../usage-error.ts";
import { type RawRequest, readCurl } from "./curl.ts";
import { shellWords } from "./shell-words.ts";

const CURL = /^curl(\.exe)?$/i;
const METHOD = /^(GET|POST|DELETE|PUT|PATCH|HEAD|OPTIONS)\s/i;
/** Headers that carry a key, which must not be sent on, or that a real client would compute. */
const DROPPED_HEADER = /^(authorization|proxy-authorization|cookie|content-length)\s*:/i;
/** A placeholder for an id in an example: `{{ACCOUNT_ID}}`, `<account>` or `$ACCOUNT`. */
const PLACEHOLDER = /^(\{.*\}|<.*>|\$.+)$/;
const SECRET_PARAMETER = new RegExp(`(?<=^|[?&])${CLIENT_SECRET}=[^&]*&?`, "g");

/** Ignores the host, which may be Stripe's, the proxy's or a variable. */
function pathAndQuery(url: string): string {
  const path = /^(v\d|oauth)\//.test(url) ? `/${url}` : url.replace(/^(\w+:\/\/)?[^/?]*/, "");
  return path.replace(/^(?!\/)/, "/");
}

function readPlain(words: readonly string[]): RawRequest {
  const flag = words.find((word) => word.startsWith("-"));
  if (flag)
    throw new UsageError(`unknown option '${/^--[\w-]*|^-./.exec(flag)}'. See \`stripe-proxy explain --help\`.`);
  const [url, method] = words.toReversed();
  if (!url?.includes("/") || words.length > 2 || (method !== undefined && !/^[a-z]+$/i.test(method)))
    throw new UsageError("give a method and a path, as in `explain GET /v1/charges`, or a URL, or a curl command.");
  return { method, url: url.includes("://") ? url.replace(/#.*/s, "") : url, body: "", headers: [] };
}

/** One argument may be a whole command. */
function splitCommand(given: readonly string[]): readonly string[] {
  if (given.length !== 1) return given;
  const text = (given[0] as string).trim();
  if (METHOD.test(text)) return text.split(/\s+/);
  return /\s/.test(text) ? shellWords(text) : [text];
}

/** In an unquoted command, our own parser consumes curl's `--json` flag and leaves its value. This puts it back. */
const withJsonFlag = (words: readonly string[]): string[] =>
  words.flatMap((word, at) =>
    /^\{\s*["}]/.test(word) && !/^(-d|--data.*|--json)$/.test(words[at - 1] ?? "") ? ["--json", word] : [word],
  );

function parseHeader(line: string): [string, string] {
  const [, name, value = ""] = /^([^:]+):(.*)$/s.exec(line) ?? [];
  if (!name) throw new UsageError("a header has no colon. Write each as 'Name: value'.");
  const isExample = /^stripe-(account|context)$/i.test(name.trim()) && PLACEHOLDER.test(value.trim());
  return [name.trim(), isExample ? "acct_example" : value.trim()];
}

export function readQuestion(
  given: readonly string[],
  flags: { body?: string; header?: string[] },
): { question: Question; fromCurl: boolean } {
  const words = splitCommand(given);
  const fromCurl = CURL.test(words[0] ?? "");
  const sent = fromCurl ? readCurl(withJsonFlag(words.slice(1))) : readPlain(words);
  if (sent.body && flags.body !== undefined)
    throw new UsageError("give the body in the curl command or in --body, not both.");
  const [path, body] = [pathAndQuery(sent.url), flags.body ?? sent.body];
  const withoutKey = (text: string): string => (path.startsWith("/oauth/") ? text.replace(SECRET_PARAMETER, "") : text);
  const headers = [...sent.headers, ...(flags.header ?? [])].filter((line) => !DROPPED_HEADER.test(line.trim()));
  const question = {
    method: sent.method ?? (body ? "POST" : "GET"),
    path: withoutKey(path),
    body: withoutKey(body),
    headers: Object.fromEntries(headers.map(parseHeader)),
  };
  return { question, fromCurl };
}
