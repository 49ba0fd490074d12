/** Tells the operator when a service stops and resumes serving, and of trouble that has not stopped it: each once. */
export class ServingLog {
  /** Undefined until the first read has ended. A start without trouble needs no line. */
  #serving?: boolean;
  #trouble = "";

  constructor(
    private readonly service: string,
    private readonly log: (message: string) => void,
    private readonly allWell = "the feed is current",
  ) {}

  stopped(why: string): void {
    if (this.#serving === false) return;
    this.log(`${this.service} ${this.#serving ? "stopped serving" : "is not serving yet"}: ${why}`);
    this.#serving = false;
  }

  /** `trouble` says what is wrong all the same, if anything, and `cause` why. */
  serving(trouble = "", cause = ""): void {
    const state = trouble ? `${trouble}: ${cause}` : this.allWell;
    if (this.#serving === false) this.log(`${this.service} is serving: ${state}`);
    else if (trouble !== this.#trouble) this.log(`${this.service}: ${state}`);
    this.#serving = true;
    this.#trouble = trouble;
  }
}
