import { checkNeeds } from "../../core/policy/needs.ts";
import { CUT_SHORT, unlessRefused } from "../../core/refusal.ts";
import type { Plane } from "../plane.ts";
import { admissionNow } from "./authenticate.ts";
import type { Allowed } from "./judge.ts";

/**
 * Runs in the same tick as the first write of anything to Stripe, and again before the last byte of a large body.
 * Time has passed since the decision, and a revocation that was confirmed meanwhile must hold.
 */
export function lastCheck(plane: Plane, { call, credential, decision }: Allowed): void {
  if (call.caller.state !== "waiting") throw CUT_SHORT;
  unlessRefused(checkNeeds(decision.needs, unlessRefused(admissionNow(plane, credential)).mask));
}

/** Stripe cannot act on a body that lacks its last byte, so that byte waits for the rest to drain and for `check`. */
export async function* withLastByteChecked(
  chunks: Iterable<Buffer> | AsyncIterable<Buffer>,
  check: () => void,
): AsyncGenerator<Buffer> {
  try {
    let last: Buffer | undefined;
    for await (const chunk of chunks) {
      if (last) yield last;
      last = chunk;
    }
    if (!last) return;
    yield last.subarray(0, -1);
    check();
    yield last.subarray(-1);
  } catch (cause) {
    throw new Error("the body was refused", { cause });
  }
}
