import { unexpectedError } from "../core/text.ts";

/** Defers work to the end of the event loop's turn, so that responses go first. Batching also halves its CPU cost. */
export class TurnEnd {
  readonly #waiting: (() => void)[] = [];
  #end?: Promise<void>;

  constructor(private readonly log: (line: string) => void) {}

  add(work: () => void): void {
    if (this.#waiting.push(work) === 1) setImmediate(this.flush);
  }

  /** All who wait in one turn go on together at its end. */
  wait(): Promise<void> {
    this.#end ??= new Promise((resolve) =>
      this.add(() => {
        this.#end = undefined;
        resolve();
      }),
    );
    return this.#end;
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
