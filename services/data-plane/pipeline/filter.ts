import { promisify } from "node:util";
import { brotliDecompress, unzip } from "node:zlib";
import { LIMITS } from "../../core/limits.ts";
import { mayShow } from "../../core/ownership/answer.ts";
import { NOT_OWNED, Ownership } from "../../core/ownership/ownership.ts";
import { unlessRefused } from "../../core/refusal.ts";
import { KeyMasker, scrub } from "../../core/response/scrub.ts";
import type { Share } from "../../runtime/capacity.ts";
import { KEY_REJECTED } from "../../runtime/stripe/look-up.ts";
import { UpstreamFault } from "../../runtime/stripe/upstream.ts";
import type { Answer } from "./call.ts";
import type { Forwarded } from "./forward.ts";
import { isOAuth } from "./identify.ts";
import { answerTooLarge, notJson, type Reply } from "./reply.ts";

/** The answer is Stripe's own, and holds no key and no hidden field. */
export interface Filtered extends Forwarded {
  readonly said: {
    readonly status: number;
    /** The JSON as Stripe sent it, if a check reads it. */
    readonly value: unknown;
    /** Absent if it was about the proxy's key. */
    readonly answer: Answer | undefined;
  };
}

const DECODERS = new Map([
  ["gzip", promisify(unzip)],
  ["deflate", promisify(unzip)],
  ["br", promisify(brotliDecompress)],
]);

async function decoded(share: Share, { encoding, body }: Reply): Promise<Buffer> {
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

async function scrubbed(
  { call, request, admission, decision, proof }: Forwarded,
  reply: Reply,
): Promise<Filtered["said"]> {
  const { status } = reply;
  const { stripeKey } = admission;
  const { operation, method } = request;
  const isError = status >= 400;
  const bytes = await decoded(call.share, reply);
  const isFile = operation.download && !isError;
  const json = isFile || method === "HEAD" || status === 204 ? undefined : bytes.toString();
  const text =
    json === undefined ? undefined : scrub(json, { stripeKey, isError, hiding: decision.plan.hiding, operation });
  // Under /oauth a 401 may be about the code or the client id, which are the caller's.
  if (status === 401 && (!isOAuth(call) || text === undefined)) return { status, value: undefined, answer: undefined };
  if (json !== undefined && text === undefined) throw notJson(status);
  const body = text === undefined ? new KeyMasker(stripeKey).end(bytes) : Buffer.from(text);
  return {
    status,
    value: json && proof.objects ? JSON.parse(json) : undefined,
    answer: { status, headers: [...reply.headers, "content-length", String(body.length)], body },
  };
}

export async function filter(forwarded: Forwarded): Promise<Filtered> {
  const { reply } = forwarded.trip;
  if ("thrown" in reply) throw reply.thrown;
  const said = reply.needsFilter
    ? await scrubbed(forwarded, reply)
    : { status: reply.status, value: undefined, answer: reply };
  return { ...forwarded, said };
}

/** The answer, if the caller may see it. */
export async function release({ credential, request, decision, proof, said }: Filtered): Promise<Answer> {
  const { status, value, answer } = said;
  if (!answer) throw KEY_REJECTED;
  if (!proof.objects) return answer;
  proof.objects.learn(value);
  const { customer } = credential.terms.policy;
  if (customer && !(await mayShow(new Ownership(customer, proof.objects), request, decision.plan, status, value)))
    throw NOT_OWNED;
  return answer;
}
