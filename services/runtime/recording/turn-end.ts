import { unexpectedError } from "../../core/text.ts";

/** Work that waits for the end of the event loop's turn, so that answers go first. Many at once also take half the CPU. */
export class TurnEnd {
  readonly #waiting: (() => void)[] = [];

  constructor(private readonly log: (line: string) => void) {}

  add(work: () => void): void {
    if (this.#waiting.push(work) === 1) setImmediate(this.flush);
  }

  /** A fault in one piece of work must cost neither the others nor the process. */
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
