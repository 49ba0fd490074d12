import { createHash } from "node:crypto";

/** Seeded choices. Each concurrent task has its own, so that what it chooses does not depend on the others' timing. */
export class Random {
  #count = 0;

  constructor(private readonly seed: string) {}

  fork(name: string): Random {
    return new Random(`${this.seed}/${name}`);
  }

  /** A whole number from `min` to `max`, both included. */
  between(min: number, max: number): number {
    const hash = createHash("sha256")
      .update(`${this.seed} ${this.#count++}`)
      .digest();
    return min + (hash.readUInt32BE() % (max - min + 1));
  }

  oneIn(count: number): boolean {
    return this.between(1, count) === 1;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.between(0, items.length - 1)] as Item;
  }

  shuffled<Item>(items: readonly Item[]): Item[] {
    const left = [...items];
    return items.flatMap(() => left.splice(this.between(0, left.length - 1), 1));
  }
}
