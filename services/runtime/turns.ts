/** How much one caller may do before the event loop looks at everyone else's sockets. */
const SLICE_MS = 2;
/** What a piece of work costs at least, with the socket work around it that is not measured. */
const LEAST_MS = 0.03;
/** A pause of the whole process is not the fault of the work that it fell in. */
const MAX_DEBT_MS = 50;
/** How many turns in a row work may wait for new connections. */
const MAX_DEFERRALS = 20;

/**
 * Shares the event loop. Work runs at once until it has added up to a slice, and then waits one turn of the loop for
 * each slice that it used. On an idle loop a turn takes microseconds, so a caller that is alone loses nothing.
 */
export class Turns {
  #spentMs = 0;
  #arrivalsSeen = 0;
  #deferrals = 0;
  readonly #queue: (() => void)[] = [];

  /** `arrivals` counts the connections that were accepted. */
  constructor(private readonly loop: { readonly arrivals: number }) {}

  get waiting(): number {
    return this.#queue.length;
  }

  run<Value>(work: () => Value, leastMs = LEAST_MS): Value | Promise<Value> {
    if (this.#queue.length === 0 && this.#spentMs < SLICE_MS) return this.#measure(work, leastMs);
    return new Promise((resolve, reject) => {
      const isFirst = this.#queue.length === 0;
      this.#queue.push(() => {
        try {
          resolve(this.#measure(work, leastMs));
        } catch (thrown) {
          reject(thrown);
        }
      });
      if (isFirst) setImmediate(() => this.#nextTurn());
    });
  }

  #measure<Value>(work: () => Value, leastMs: number): Value {
    const startedAtMs = performance.now();
    try {
      return work();
    } finally {
      this.#spentMs = Math.min(this.#spentMs + Math.max(leastMs, performance.now() - startedAtMs), MAX_DEBT_MS);
    }
  }

  #nextTurn(): void {
    // Node accepts one connection in each turn, so while more may be waiting, turns must be short.
    const defers = this.#arrivalsSeen !== this.loop.arrivals && this.#deferrals < MAX_DEFERRALS;
    this.#arrivalsSeen = this.loop.arrivals;
    this.#deferrals = defers ? this.#deferrals + 1 : 0;
    if (!defers) this.#spentMs = Math.max(0, this.#spentMs - SLICE_MS);
    while (this.#spentMs < SLICE_MS && this.#queue.length > 0) this.#queue.shift()?.();
    if (this.#queue.length > 0) setImmediate(() => this.#nextTurn());
  }
}
