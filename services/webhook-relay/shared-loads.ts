/** A load starts only if this many times its size is free, so large ones leave room for small ones. */
const HEADROOM = 4;

interface Load<Value> {
  users: number;
  value: Promise<Value>;
}

/** Keeps one copy of each thing for as long as anyone uses it, within a bound on the size of them all. */
export class SharedLoads<Value> {
  readonly #loads = new Map<string, Load<Value>>();
  /** Each takes its room and says so, if it fits. */
  readonly #waiting = new Set<() => boolean>();

  #heldBytes = 0;

  constructor(private readonly limitBytes: number) {}

  async use<Result>(
    key: string,
    bytes: number,
    load: () => Promise<Value>,
    work: (value: Value) => Promise<Result>,
  ): Promise<Result> {
    const shared = this.#loads.get(key) ?? { users: 0, value: this.#take(bytes).then(load) };
    if (shared.users++ === 0) this.#loads.set(key, shared);
    try {
      return await work(await shared.value);
    } finally {
      if (--shared.users === 0) {
        this.#loads.delete(key);
        this.#heldBytes -= bytes;
        for (const tryToTake of this.#waiting) if (tryToTake()) this.#waiting.delete(tryToTake);
      }
    }
  }

  #take(bytes: number): Promise<void> {
    return new Promise((resolve) => {
      const tryToTake = (): boolean => {
        // The first always fits, so that nothing waits for ever.
        if (this.#heldBytes > 0 && this.#heldBytes + bytes * HEADROOM > this.limitBytes) return false;
        this.#heldBytes += bytes;
        resolve();
        return true;
      };
      if (!tryToTake()) this.#waiting.add(tryToTake);
    });
  }
}
