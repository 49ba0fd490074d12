import { promisify } from "node:util";
import { brotliDecompress, unzip } from "node:zlib";
import { KIB, LIMITS } from "../../core/limits.ts";
import { NOT_OWNED, provesAll } from "../../core/ownership/ownership.ts";
import { CUT_SHORT, Refusal, unlessRefused } from "../../core/refusal.ts";
import { asBuffer, type Inspected, type Inspection, inspect } from "../../core/response/inspect.ts";
import type { Share } from "../../runtime/capacity.ts";
import { KEY_REJECTED } from "../../runtime/stripe/look-up.ts";
import { UpstreamFault } from "../../runtime/stripe/upstream.ts";
import type { Plane } from "../plane.ts";
import type { Answer, Call } from "./call.ts";
import type { Forwarded } from "./forward.ts";
import { isOAuth } from "./oauth.ts";
import { answerTooLarge, type Unfiltered } from "./reply.ts";

/** The answer is Stripe's own, and holds no key and no hidden field. */
export interface Filtered extends Forwarded {
  readonly result: Omit<Inspected, "bytes"> & {
    readonly status: number;
    /** Absent if it was about the proxy's key. */
    readonly answer: Answer | undefined;
  };
}

/** More than this would block the event loop for over 10 ms. */
const IN_LOOP_BYTES = 128 * KIB;
const NOT_READ = { facts: [], mayStillMove: false, proofs: [] };

const DECODERS = new Map([
  ["gzip", promisify(unzip)],
  ["deflate", promisify(unzip)],
  ["br", promisify(brotliDecompress)],
]);

/** Empties `chunks`, so that their memory is freed as the copy grows. */
async function joinChunks(share: Share, chunks: Buffer[]): Promise<Buffer> {
  if (chunks.length === 1) return chunks.pop() as Buffer;
  const whole = Buffer.allocUnsafe(chunks.reduce((size, { length }) => size + length, 0));
  for (let end = whole.length, chunk = chunks.pop(); chunk; chunk = chunks.pop()) {
    const piece = chunk;
    end -= await share.inTurn(() => piece.copy(whole, end - piece.length));
  }
  return whole;
}

async function decodeBody(share: Share, { encoding, chunks }: Unfiltered): Promise<Buffer> {
  const body = await joinChunks(share, chunks);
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

function toInspection({ request, admission, verdict, objects }: Forwarded, status: number, bytes: Buffer): Inspection {
  const { operation, method, ids } = request;
  const { hiding, provedByAnswer } = verdict.plan;
  const { customer } = admission.credential.terms.policy;
  const isError = status >= 400;
  return {
    bytes,
    isJson: (isError || !operation.download) && method !== "HEAD" && status !== 204,
    status,
    scrubbing: { stripeKey: admission.stripeKey, isError, hiding, operation },
    reads: objects !== undefined,
    confined: customer ? { customer, route: { operation, ids }, provedByAnswer } : undefined,
  };
}

async function runInspection({ inspector }: Plane, call: Call, inspection: Inspection): Promise<Inspected | undefined> {
  if (inspection.bytes.length <= IN_LOOP_BYTES) return call.share.inTurn(() => inspect(inspection));
  return call.share.serially(async () => {
    if (call.caller.state === "left") throw CUT_SHORT;
    return inspector.inspect(inspection).catch((error: NodeJS.ErrnoException) => {
      throw error.code === "ERR_WORKER_OUT_OF_MEMORY" ? answerTooLarge() : error;
    });
  });
}

async function filterReply(plane: Plane, forwarded: Forwarded, reply: Unfiltered): Promise<Filtered["result"]> {
  const { call } = forwarded;
  const { status } = reply;
  const found = await runInspection(plane, call, toInspection(forwarded, status, await decodeBody(call.share, reply)));
  // Under /oauth a 401 may be about the code or the client id, which are the caller's.
  if (status === 401 && (!isOAuth(call) || !found)) return { status, answer: undefined, ...NOT_READ };
  if (!found) throw new UpstreamFault(`it answered ${status} with something that is not JSON`);
  const { bytes, ...result } = found;
  const headers = [...reply.headers, "content-length", String(bytes.length)];
  return { status, answer: { status, headers, body: asBuffer(bytes) }, ...result };
}

/** For an exchange that has no result yet. */
export async function filter(plane: Plane, forwarded: Forwarded): Promise<Filtered> {
  const { reply } = forwarded.exchange;
  if ("thrown" in reply) throw reply.thrown;
  return { ...forwarded, result: await filterReply(plane, forwarded, reply as Unfiltered) };
}

/** A caller who took this for an ordinary refusal might make the same payment again. */
const WITHHELD_AFTER_WRITE = new Refusal(
  "customer_not_allowed",
  "The request was sent, and Stripe may have acted on it. The response is withheld, because it contains an object that does not belong to this credential's customer.",
);

/** The answer, if the caller may see it. */
export async function release({ credential, request, objects, result }: Filtered): Promise<Answer> {
  if (!result.answer) throw KEY_REJECTED;
  if (!objects) return result.answer;
  objects.learn(result.facts);
  const { customer } = credential.terms.policy;
  if (await objects.resolve((known) => provesAll(customer, result.proofs, known))) return result.answer;
  throw request.operation.access === "write" ? WITHHELD_AFTER_WRITE : NOT_OWNED;
}
