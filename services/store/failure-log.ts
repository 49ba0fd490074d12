import { unexpectedError } from "../core/text.ts";
import { StoreError } from "./ports/store.ts";

/** For background work that is tried again and again. It logs the first failure, and the first success after it. */
export class FailureLog {
  #isFailing = false;

  /** `task` reads like "storing usage". */
  constructor(
    private readonly log: (message: string) => void,
    private readonly task: string,
  ) {}

  /** Returns whether the work succeeded. It never throws. */
  async attempt(work: Promise<unknown>): Promise<boolean> {
    try {
      await work;
      if (this.#isFailing) this.log(`${this.task} works again`);
      this.#isFailing = false;
    } catch (error) {
      const cause = error instanceof StoreError ? error.message : unexpectedError(error);
      if (!this.#isFailing) this.log(`warning: ${this.task} failed: ${cause}`);
      this.#isFailing = true;
    }
    return !this.#isFailing;
  }
}
