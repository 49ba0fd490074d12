import { GRANT_NAMES } from "../../../gen/catalog/grants.ts";
import { OPERATIONS, type Operation } from "./operations.ts";

const BITS = GRANT_NAMES.length + OPERATIONS.length;

/**
 * What a credential may do: a bit for each grant that it holds, then a bit for each operation. The grants' bits
 * answer for expansions and unknown routes, and keep `refunds:write` wider than today's list of its methods.
 * Bits are never stored, so they may move when the catalog grows.
 */
export class Mask {
  private constructor(private readonly words: Uint32Array) {}

  static of(bits: Iterable<number>): Mask {
    const words = new Uint32Array(Math.ceil(BITS / 32));
    for (const bit of bits) words[bit >>> 5] = (words[bit >>> 5] as number) | (1 << (bit & 31));
    return new Mask(words);
  }

  has(bit: number): boolean {
    return ((this.words[bit >>> 5] as number) & (1 << (bit & 31))) !== 0;
  }

  and(other: Mask): Mask {
    return new Mask(this.words.map((word, index) => word & (other.words[index] as number)));
  }

  or(other: Mask): Mask {
    return new Mask(this.words.map((word, index) => word | (other.words[index] as number)));
  }

  covers(other: Mask): boolean {
    return other.words.every((word, index) => (word & ~(this.words[index] as number)) === 0);
  }
}

export const operationBit = (operation: Operation): number => GRANT_NAMES.length + operation.number;
