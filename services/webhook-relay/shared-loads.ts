/** A load starts only if this many times its size is free, so large ones leave room for small ones. */
const HEADROOM = 4;

interface Load<Value> {
  users: number;
  value: Promise<Value>;
}

/** A reference-counted cache with a limit on its total size. A load that does not fit waits. */
export class SharedLoads<Value> {
  readonly #loads = new Map<string, Load<Value>>();
  /** Each tries to reserve its bytes, and returns whether it did. */
  readonly #waiting = new Set<() => boolean>();

  #heldBytes = 0;

  constructor(private readonly limitBytes: number) {}

  async use<Result>(
    key: string,
    bytes: number,
    load: () => Promise<Value>,
    work: (value: Value) => Promise<Result>,
  ): Promise<Result> {
    const shared = this.#loads.get(key) ?? { users: 0, value: this.#reserve(bytes).then(load) };
    if (shared.users++ === 0) this.#loads.set(key, shared);
    try {
      return await work(await shared.value);
    } finally {
      if (--shared.users === 0) {
        this.#loads.delete(key);
        this.#heldBytes -= bytes;
        for (const tryReserve of this.#waiting) if (tryReserve()) this.#waiting.delete(tryReserve);
      }
    }
  }

  #reserve(bytes: number): Promise<void> {
    return new Promise((resolve) => {
      const tryReserve = (): boolean => {
        // The first always fits, so that nothing waits for ever.
        if (this.#heldBytes > 0 && this.#heldBytes + bytes * HEADROOM > this.limitBytes) return false;
        this.#heldBytes += bytes;
        resolve();
        return true;
      };
      if (!tryReserve()) this.#waiting.add(tryReserve);
    });
  }
}
