import type { Operation } from "../catalog/operations.ts";
import { editJson } from "./edit-json.ts";
import { fieldEditor } from "./hide-fields.ts";
import type { Hiding } from "./hiding.ts";
import { outerScope } from "./scope.ts";

/** A key as Stripe's messages quote it: whole, or with stars for its middle. */
const QUOTED_KEY = /(?<![A-Za-z0-9])(?:(?:[sr]k|rkcs)_(?:org_)?(?:test|live)|rt)_[\w*.•…]*[\w*]|\*{3,}\w{4}\b/g;

export interface Scrubbing {
  stripeKey: string;
  isError: boolean;
  hiding?: Hiding;
  /** The request's operation. Absent for a webhook event. */
  operation?: Operation;
}

/** Removes keys and hidden fields from a JSON response. Returns undefined if it is not JSON. */
export function scrub(json: string, { stripeKey, isError, hiding, operation }: Scrubbing): string | undefined {
  const filtered = editJson(json, outerScope(operation, isError), fieldEditor(hiding));
  const withoutOwnKey = filtered?.replaceAll(stripeKey, "[hidden]");
  return isError ? withoutOwnKey?.replace(QUOTED_KEY, "[hidden]") : withoutOwnKey;
}

const NOTHING = Buffer.alloc(0);
const STAR = 0x2a;

/** Replaces one key with stars in a stream of any size. The length is unchanged, so Content-Length stays valid. */
export class KeyMasker {
  #held: Buffer = NOTHING;

  constructor(private readonly stripeKey: string) {}

  #mask(chunk: Buffer): Buffer {
    const bytes = this.#held.length > 0 ? Buffer.concat([this.#held, chunk]) : chunk;
    const key = this.stripeKey;
    for (let at = bytes.indexOf(key, 0, "latin1"); at >= 0; at = bytes.indexOf(key, at, "latin1"))
      bytes.fill(STAR, at, at + key.length);
    return bytes;
  }

  /** Holds back any suffix that could be the start of the key. */
  push(chunk: Buffer): Buffer {
    const bytes = this.#mask(chunk);
    const tail = bytes.toString("latin1", Math.max(0, bytes.length - this.stripeKey.length));
    let held = tail.length;
    while (held > 0 && !this.stripeKey.startsWith(tail.slice(-held))) held--;
    this.#held = Buffer.from(bytes.subarray(bytes.length - held));
    return bytes.subarray(0, bytes.length - held);
  }

  end(last: Buffer): Buffer {
    return this.#mask(last);
  }
}
