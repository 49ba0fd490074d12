import { promisify } from "node:util";
import { brotliDecompress, unzip } from "node:zlib";
import { resourceOf } from "../core/catalog/operations.ts";
import { isOwned } from "../core/catalog/owners.ts";
import { KEY_HOLDERS } from "../core/catalog/sensitive.ts";
import type { Admission } from "../core/gate.ts";
import { LIMITS } from "../core/limits.ts";
import { isObject, NOT_OWNED } from "../core/ownership/ownership.ts";
import type { Plan } from "../core/policy/restriction.ts";
import { unlessRefused } from "../core/refusal.ts";
import type { StripeRequest } from "../core/request/request.ts";
import { KeyMasker, scrub } from "../core/response/scrub.ts";
import { KEY_REJECTED } from "../runtime/stripe/look-up.ts";
import { UpstreamFault } from "../runtime/stripe/upstream.ts";
import type { Exchange } from "./exchange.ts";
import { type Answer, answerTooLarge } from "./receive.ts";
import { ownershipOf } from "./reserve.ts";

const DECODERS = new Map([
  ["gzip", promisify(unzip)],
  ["deflate", promisify(unzip)],
  ["br", promisify(brotliDecompress)],
]);

/** Errors and compressed answers are always filtered; this says whether a success must be too. */
export function needsFilter(
  { credential }: Exchange,
  { operation }: StripeRequest,
  { hiding, expansion }: Plan,
): boolean {
  if (operation.download) return false;
  if (hiding || operation.mayReturnKeys || credential?.terms.policy.customer) return true;
  if (!expansion) return false;
  for (const object of expansion.objects) if (KEY_HOLDERS.has(object)) return true;
  return expansion.unknown;
}

async function decoded({ share }: Exchange, { encoding, body }: Answer): Promise<Buffer> {
  if (!encoding || body.length === 0) return body;
  const decode = DECODERS.get(encoding.toLowerCase());
  if (!decode) throw new UpstreamFault("its answer has an unknown Content-Encoding");
  const plain = await decode(body, { maxOutputLength: LIMITS.filteredResponseBytes }).catch(
    (error: NodeJS.ErrnoException) => {
      throw error.code === "ERR_BUFFER_TOO_LARGE"
        ? answerTooLarge()
        : new UpstreamFault("its answer could not be decompressed");
    },
  );
  unlessRefused(share.hold(plain.length));
  return plain;
}

/** Returns the body that the client may see, or throws. */
export async function filter(
  exchange: Exchange,
  { stripeKey, credential }: Admission,
  request: StripeRequest,
  plan: Plan,
  answer: Answer,
): Promise<Buffer> {
  const { status } = answer;
  const isError = status >= 400;
  const body = await decoded(exchange, answer);
  const isFile = request.operation.download && !isError;
  const json = isFile || request.method === "HEAD" || status === 204 ? undefined : body.toString();
  const scrubbed =
    json === undefined
      ? undefined
      : scrub(json, { stripeKey, isError, hiding: plan.hiding, operation: request.operation });
  if (json !== undefined && scrubbed === undefined && status !== 401)
    throw new UpstreamFault(`it answered ${status} with something that is not JSON`);
  exchange.upstreamStatus = status;
  // Under /oauth a 401 may be about the code or the client id, which are the caller's.
  if (status === 401 && (!exchange.isOAuth || scrubbed === undefined)) throw KEY_REJECTED;
  if (credential.terms.policy.customer) await proveAnswer(exchange, request, plan, status, json && JSON.parse(json));
  return scrubbed === undefined ? new KeyMasker(stripeKey).end(body) : Buffer.from(scrubbed);
}

/** Releases a read only if all that it returns is the customer's, and any answer only if none of it is another's. */
async function proveAnswer(
  exchange: Exchange,
  { operation, ids }: StripeRequest,
  { provedByAnswer }: Plan,
  status: number,
  value: unknown,
): Promise<void> {
  const ownership = ownershipOf(exchange);
  if (ownership.holdsForeign(value)) throw NOT_OWNED;
  if (provedByAnswer && status < 500 && status !== 429) {
    // An error could tell an object that exists from one that does not, so it too is shown to the owner only.
    const owned =
      status < 300
        ? isObject(value) && (await ownership.ownsValue(provedByAnswer.object, value))
        : status !== 404 && (await ownership.owns(provedByAnswer));
    if (!owned) throw NOT_OWNED;
  }
  // Parts, and all that is listed beneath an id, were proved with their parent.
  const listsOwned = operation.list && ids.length === 0 && isOwned(operation.returns) && resourceOf(operation.returns);
  if (!listsOwned || !isObject(value) || !Array.isArray(value.data)) return;
  for (const item of value.data)
    if (!isObject(item) || !(await ownership.ownsValue(operation.returns, item))) throw NOT_OWNED;
}
