// A call that the program made to Stripe: its key is swapped, and it goes to the data plane.
import type { IncomingMessage, OutgoingHttpHeaders, RequestListener, ServerResponse } from "node:http";
import { LIMITS } from "../../../core/limits.ts";
import { parseJson, valueAt } from "../../../core/objects/object.ts";
import { malformed, overLimit, Refusal } from "../../../core/refusal.ts";
import { credentialIn } from "../../../core/request/headers.ts";
import { errorBody, errorHeaders } from "../../../core/response/error.ts";
import { type Endpoint, requestTo } from "../../http.ts";
import { keySwap, OTHER_KEY, swapClientSecret } from "./keys.ts";
import { endToEndHeaders, relay } from "./relay.ts";
import type { Report } from "./report.ts";

interface Route {
  plane: Endpoint;
  placeholder: string;
  credential(): Promise<string>;
  report: Report;
}

interface Swapped {
  path: string;
  headers: OutgoingHttpHeaders;
  body?: Buffer;
}

/** No byte of the call has left with these. */
const NOT_SENT = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|the proxy in HTTPS_PROXY )/;

async function readSmallBody(request: IncomingMessage): Promise<string> {
  let text = "";
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    text += (chunk as Buffer).toString("latin1");
    if (text.length > LIMITS.bodyBytes) throw overLimit(LIMITS.bodyBytes);
  }
  return text;
}

/** Only OAuth has the key among its parameters, so only its bodies are read. */
async function swapKeys(request: IncomingMessage, { placeholder, credential }: Route): Promise<Swapped> {
  const swap = keySwap(placeholder, credential);
  const { authorization, "x-forwarded-for": _claimed, ...headers } = endToEndHeaders(request);
  const [given, ...more] = (authorization ?? []) as string[];
  if (more.length > 0) throw malformed("The header authorization is given twice. Send it once.");
  const key = credentialIn(given);
  if (key !== "") headers.authorization = `Bearer ${await swap(key)}`;

  const target = request.url as string;
  if (!target.startsWith("/oauth/")) {
    // Stripe once took the key as the parameter `key`, in the body too.
    if (key === "") throw new Refusal("credential_missing", "The request has no key in its Authorization header.");
    if (/[?&]key=/.test(target)) throw OTHER_KEY;
    return { path: target, headers };
  }
  const [path = "", query] = target.split(/\?(.*)/s);
  const form = await readSmallBody(request);
  if (form.includes(placeholder) && /json|multipart/i.test(request.headers["content-type"] ?? ""))
    throw malformed("This route takes a body of type application/x-www-form-urlencoded.");
  const body = Buffer.from(await swapClientSecret(form, swap), "latin1");
  const { "transfer-encoding": _framing, ...others } = headers;
  return {
    path: query === undefined ? path : `${path}?${await swapClientSecret(query, swap)}`,
    headers: { ...others, "content-length": body.length },
    body,
  };
}

function unreachable({ url }: Endpoint, request: IncomingMessage, { code, message }: NodeJS.ErrnoException): Refusal {
  const isUnsent = NOT_SENT.test(code ?? "");
  const retry = isUnsent || request.method === "GET" || "idempotency-key" in request.headers;
  const outcome = isUnsent ? "Nothing was sent to Stripe." : "Stripe may have received the request.";
  return new Refusal(
    "upstream_unreachable",
    `The proxy at ${url.origin} did not answer (${code ?? message}). ${outcome}`,
    {
      retry,
    },
  );
}

function reportAnswer(report: Report, request: IncomingMessage, answer: IncomingMessage): void {
  const { "stripe-proxy-reason": reason, "stripe-proxy-approval": approvalId } = answer.headers;
  if (typeof reason !== "string") return;
  const chunks: Buffer[] = [];
  answer.on("data", (chunk) => chunks.push(chunk));
  answer.on("close", () => {
    const body = parseJson(Buffer.concat(chunks).toString());
    const message = valueAt(body, ["error", "message"]) ?? valueAt(body, ["error_description"]) ?? "";
    report.refusal(request, reason, String(message), approvalId as string | undefined);
  });
}

export function stripeCalls(route: Route): RequestListener {
  const { plane, report } = route;

  function refuse(request: IncomingMessage, response: ServerResponse, refusal: Refusal): void {
    report.refusal(request, refusal.reason, refusal.message);
    const body = Buffer.from(`${JSON.stringify(errorBody(refusal, request.url as string), null, 2)}\n`);
    const headers = { ...errorHeaders(refusal), "content-type": "application/json", "content-length": body.length };
    response.writeHead(refusal.status, headers).end(body);
    request.resume();
  }

  return async (request, response) => {
    report.call();
    try {
      const { path, headers, body } = await swapKeys(request, route);
      // A program that has given up must not have its call sent after all.
      if (response.destroyed) return;
      relay(request, response, requestTo(plane, { method: request.method, path, headers }), {
        body,
        onAnswer: (answer) => reportAnswer(report, request, answer),
        onFailure: (error) => refuse(request, response, unreachable(plane, request, error)),
      });
    } catch (thrown) {
      if (response.destroyed) return;
      refuse(request, response, thrown instanceof Refusal ? thrown : malformed("The request is not valid HTTP/1.1."));
    }
  };
}
