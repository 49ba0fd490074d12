import { overLimit, unlessRefused } from "../../core/refusal.ts";
import { readBodyInSteps, type StripeRequest } from "../../core/request/request.ts";
import type { Call } from "./call.ts";

/** Reads a form or JSON body into the request's parameters, and returns its bytes. */
export async function readParameters(
  { body, share }: Call,
  request: StripeRequest,
  limitBytes: number,
): Promise<Buffer | undefined> {
  if (!body) return undefined;
  if (Number(request.headers.contentLength) > limitBytes) throw overLimit(limitBytes);
  const bytes = await body.whole(limitBytes);
  // It is held a second time as text.
  unlessRefused(share.hold(bytes.length));
  const steps = readBodyInSteps(request, bytes);
  for (;;) {
    const heldBytes = request.parameters.weightBytes;
    const step = await share.inTurn(() => steps.next());
    unlessRefused(step.value ?? share.hold(request.parameters.weightBytes - heldBytes));
    if (step.done) return bytes;
  }
}
