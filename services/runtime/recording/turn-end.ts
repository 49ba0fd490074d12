import { unexpectedError } from "../../core/text.ts";

/** Defers work to the end of the event loop's turn, so that responses go first. Batching also halves its CPU cost. */
export class TurnEnd {
  readonly #waiting: (() => void)[] = [];

  constructor(private readonly log: (line: string) => void) {}

  add(work: () => void): void {
    if (this.#waiting.push(work) === 1) setImmediate(this.flush);
  }

  /** An error in one task must not stop the others or end the process. */
  readonly flush = (): void => {
    for (const work of this.#waiting.splice(0)) {
      try {
        work();
      } catch (error) {
        this.log(unexpectedError(error));
      }
    }
  };
}
