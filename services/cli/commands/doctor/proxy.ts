import type http from "node:http";
import { CATALOG_VERSIONS } from "../../../core/catalog/look-up-versions.ts";
import { isObject, parseJson, type StripeObject, valueAt } from "../../../core/objects/object.ts";
import { MEDIA_TYPES } from "../../../core/request/request.ts";
import { SECOND_MS } from "../../../core/time.ts";
import { count } from "../../../core/words/numbers.ts";
import { type Endpoint, readReply, requestTo } from "../../http.ts";

const READ_TIMEOUT_MS = 5 * SECOND_MS;
const WRITE_TIMEOUT_MS = 15 * SECOND_MS;
const MAX_MESSAGE_CHARS = 300;

export interface Answer {
  /** 0 if none came. */
  status: number;
  /** Set if the proxy answered, and not Stripe. */
  reason?: string;
  headers: http.IncomingHttpHeaders;
  body: StripeObject;
  /** The error's message, or why no answer came. */
  message: string;
}

export interface Sending {
  credential?: string;
  body?: string;
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

export class DataPlane {
  constructor(private readonly endpoint: Endpoint) {}

  get url(): string {
    return this.endpoint.url.origin;
  }

  /** `line` is a method and a path, as in `GET /v1/balance`. */
  async send(line: string, { credential, body, headers, signal }: Sending = {}): Promise<Answer> {
    const [method, path] = line.split(" ");
    const timeoutMs = method === "GET" ? READ_TIMEOUT_MS : WRITE_TIMEOUT_MS;
    const request = requestTo(this.endpoint, {
      method,
      path,
      signal,
      headers: {
        "user-agent": "stripe-proxy doctor",
        "stripe-version": CATALOG_VERSIONS.newest,
        ...(credential && { authorization: `Bearer ${credential}` }),
        ...(body && { "content-type": MEDIA_TYPES.form, "content-length": Buffer.byteLength(body) }),
        ...headers,
      },
    });
    let failure: Error | undefined;
    request.on("error", (error) => (failure ??= error));
    const giveUp = (): unknown => request.destroy(new Error(`none in ${count(timeoutMs / SECOND_MS, "second")}`));
    const timer = setTimeout(giveUp, timeoutMs);
    try {
      const { response, text } = await readReply(request, body);
      return toAnswer(response, parseJson(text));
    } catch (error) {
      const { message, code = "" } = (failure ?? error) as NodeJS.ErrnoException;
      return { status: 0, headers: {}, body: {}, message: message.trim() || code };
    } finally {
      clearTimeout(timer);
    }
  }
}

function toAnswer({ statusCode = 0, headers }: http.IncomingMessage, body: unknown): Answer {
  return {
    status: statusCode,
    reason: headers["stripe-proxy-reason"] as string | undefined,
    headers,
    body: isObject(body) ? body : {},
    message: String(valueAt(body, ["error", "message"]) ?? ""),
  };
}

export const errorCode = ({ body }: Answer): unknown => valueAt(body, ["error", "code"]);

/** Stripe says that the key may not do this. An account that the key cannot reach is another matter. */
export const isDenied = (answer: Answer): boolean =>
  !answer.reason && answer.status === 403 && errorCode(answer) !== "account_invalid";

/** As a sentence. */
export function answerInWords({ status, reason, message, headers }: Answer): string {
  if (status === 0) return `No answer came through the proxy (${message}).`;
  const shown =
    message.length > MAX_MESSAGE_CHARS ? `${message.slice(0, message.lastIndexOf(" ", MAX_MESSAGE_CHARS))}…` : message;
  const request = headers["request-id"] ? ` to ${headers["request-id"]}` : "";
  const who = reason ? `The proxy answered ${reason}` : `Stripe answered ${status}${request}`;
  return `${who}${shown ? `: ${shown.replace(/\.?$/, ".")}` : "."}`;
}
