import type { Socket } from "node:net";
import type { ConnectionTimes, Dial } from "./dial.ts";

/** Enough for the look-ups of one request to run in parallel. */
export const SPARES = 4;

/** The fraction of a spare's lifetime after which its replacement is dialled. The rest is time for the handshake. */
const REPLACE_AT = 0.75;
/** The host may close an unused connection early. The lifetime then drops just below that, and slowly rises again. */
const LIFE_SHORTER = 0.9;
const LIFE_LONGER = 1.01;

interface Spare {
  socket: Socket;
  madeAtMs: number;
  /** Its replacement is due. It can still be used until that is ready. */
  old: boolean;
  /** Removes it from the set, with its listeners and timers. */
  detach(): void;
}

/** Open connections on which nothing has been sent. Neither they nor their timers keep the process alive. */
export class Spares {
  /** The oldest first. */
  readonly #ready = new Set<Spare>();
  readonly #dialling = new Set<Socket>();
  #lifeMs: number;
  /** 0 unless dialling has failed. Then one connection is tried at a time, and must stay open before others follow. */
  #backOffMs = 0;
  #waiting: NodeJS.Timeout | undefined;
  #wanted = 0;
  #onSettled = (): void => {};

  constructor(
    private readonly dial: Dial,
    private readonly times: ConnectionTimes,
  ) {
    this.#lifeMs = times.idleMs;
  }

  /** Resolves when the first spares are made, or have failed, or have taken too long. */
  start(): Promise<void> {
    this.#wanted = SPARES;
    return new Promise((resolve) => {
      this.#onSettled = resolve;
      setTimeout(resolve, this.times.warmUpMs).unref();
      this.#fill();
    });
  }

  take(): Socket | undefined {
    const spare = [...this.#ready].findLast(({ socket }) => !socket.destroyed);
    spare?.detach();
    // Let the waiting request go out before the next handshake starts.
    if (spare) setImmediate(() => this.#fill());
    return spare?.socket.ref();
  }

  /** Replaces all but the newest, which bounds the handshakes that a run of faults can cause. */
  discardStale(): void {
    for (const spare of this.#ready)
      if (performance.now() - spare.madeAtMs >= this.times.shortestLifeMs) this.#drop(spare);
    this.#fill();
  }

  close(): void {
    this.#wanted = 0;
    clearTimeout(this.#waiting);
    for (const spare of this.#ready) this.#drop(spare);
    for (const socket of this.#dialling) socket.destroy(new Error("closed"));
  }

  #fill(): void {
    if (this.#waiting) return;
    const wanted = Math.min(this.#wanted, this.#backOffMs > 0 ? 1 : SPARES);
    const fresh = [...this.#ready].filter(({ old }) => !old).length;
    for (let count = fresh + this.#dialling.size; count < wanted; count++) {
      const socket = this.dial((error) => {
        this.#dialling.delete(socket);
        if (error) this.#backOff();
        else this.#keep(socket);
        if (this.#dialling.size === 0) this.#onSettled();
      });
      this.#dialling.add(socket.unref());
    }
  }

  #keep(socket: Socket): void {
    const lifeMs = this.#lifeMs;
    const after = (ms: number, act: () => void): NodeJS.Timeout => setTimeout(act, ms).unref();
    const timers = [
      after(this.times.shortestLifeMs, () => {
        this.#backOffMs = 0;
        this.#fill();
      }),
      after(lifeMs * REPLACE_AT, () => {
        spare.old = true;
        this.#lifeMs = Math.min(this.#lifeMs * LIFE_LONGER, this.times.idleMs);
        this.#fill();
      }),
      after(lifeMs, () => this.#drop(spare)),
    ];
    // Bytes that nobody asked for would be read as the answer to the first request.
    const lost = (): void => this.#lost(spare);
    const spare: Spare = {
      socket: socket.on("readable", lost).on("close", lost),
      madeAtMs: performance.now(),
      old: false,
      detach: () => {
        this.#ready.delete(spare);
        socket.off("readable", lost).off("close", lost);
        for (const timer of timers) clearTimeout(timer);
      },
    };
    this.#ready.add(spare);
    const replaced = this.#ready.size > SPARES && [...this.#ready].find(({ old }) => old);
    if (replaced) this.#drop(replaced);
  }

  #lost(spare: Spare): void {
    const { shortestLifeMs } = this.times;
    const ageMs = performance.now() - spare.madeAtMs;
    this.#drop(spare);
    if (ageMs < shortestLifeMs) this.#backOff();
    else this.#lifeMs = Math.min(this.#lifeMs, Math.max(ageMs * LIFE_SHORTER, shortestLifeMs / REPLACE_AT));
    this.#fill();
  }

  #drop(spare: Spare): void {
    spare.detach();
    spare.socket.destroy();
  }

  #backOff(): void {
    if (this.#waiting || this.#wanted === 0) return;
    this.#backOffMs = Math.min(this.#backOffMs * 2 || this.times.firstBackOffMs, this.times.lastBackOffMs);
    this.#waiting = setTimeout(() => {
      this.#waiting = undefined;
      this.#fill();
    }, this.#backOffMs).unref();
  }
}
