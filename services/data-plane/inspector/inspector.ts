// Large answers are filtered on a second thread, so that they do not keep the event loop from other callers.
import { once } from "node:events";
import { createRequire } from "node:module";
import { Worker } from "node:worker_threads";
import pLimit from "p-limit";
import type { Inspected, Inspection } from "../../core/response/inspect.ts";
import { SECOND_MS } from "../../core/time.ts";

/** Its heap may have grown to hundreds of megabytes, which are freed only when the thread ends. */
const IDLE_MS = 10 * SECOND_MS;

/** Moves bytes to the other thread, unless they share their memory with other buffers and must be copied. */
export const transferList = ({ buffer, byteLength }: Uint8Array): ArrayBuffer[] =>
  buffer.byteLength === byteLength ? [buffer as ArrayBuffer] : [];

/** Inspects answers on a thread of their own, which exists only while there are such answers. */
export class Inspector {
  readonly #queue = pLimit(1);
  #worker: Worker | undefined;
  #idle: NodeJS.Timeout | undefined;

  /** Takes ownership of the bytes. Rejects if the thread fails, as when it runs out of memory. */
  inspect(inspection: Inspection): Promise<Inspected | undefined> {
    return this.#queue(async () => {
      clearTimeout(this.#idle);
      // A thread runs JavaScript only, so package.json names the built file.
      this.#worker ??= new Worker(createRequire(import.meta.url).resolve("#inspector-thread"), { execArgv: [] });
      const worker = this.#worker;
      worker.unref();
      try {
        worker.postMessage(inspection, transferList(inspection.bytes));
        const [inspected] = await once(worker, "message");
        this.#idle = setTimeout(() => this.#end(), IDLE_MS).unref();
        return inspected;
      } catch (error) {
        this.#end();
        throw error;
      }
    });
  }

  #end(): void {
    void this.#worker?.terminate();
    this.#worker = undefined;
  }
}
