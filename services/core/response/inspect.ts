// All that is done with the text of an answer. It takes and gives plain data, so that it can run on another thread.
import { mayStillMove } from "../money/settlement.ts";
import { type Fact, lastingFactsIn } from "../objects/facts.ts";
import { type Confined, proofsToShow } from "../ownership/answer.ts";
import type { Proof } from "../ownership/holder.ts";
import { KeyMasker, type Scrubbing, scrub } from "./scrub.ts";

export interface Inspection {
  bytes: Uint8Array;
  /** Else it is a file, or there is no body. */
  isJson: boolean;
  status: number;
  scrubbing: Scrubbing;
  /** Whether a budget or a customer needs to know what it says. */
  reads: boolean;
  confined: Confined | undefined;
}

export interface Inspected {
  /** Without keys and hidden fields. */
  bytes: Uint8Array;
  facts: Fact[];
  /** It is an error after which Stripe may still move the money. */
  mayStillMove: boolean;
  /** What must be proved before it is shown. Nothing, if it may not be. */
  proofs: Proof[] | undefined;
}

export const asBuffer = ({ buffer, byteOffset, byteLength }: Uint8Array): Buffer =>
  Buffer.from(buffer, byteOffset, byteLength);

/** Nothing, if it should be JSON and is not. */
export function inspect({ bytes, isJson, status, scrubbing, reads, confined }: Inspection): Inspected | undefined {
  const json = isJson ? asBuffer(bytes).toString() : undefined;
  const text = json === undefined ? undefined : scrub(json, scrubbing);
  if (isJson && text === undefined) return undefined;
  // The checks read what Stripe sent, of which the caller may be shown less.
  const value: unknown = json && reads ? JSON.parse(json) : undefined;
  return {
    bytes: text === undefined ? new KeyMasker(scrubbing.stripeKey).end(asBuffer(bytes)) : Buffer.from(text),
    facts: lastingFactsIn(value),
    mayStillMove: mayStillMove(value),
    proofs: confined ? proofsToShow(confined, status, value) : [],
  };
}
