/** An index that is made from what the store holds, one run at a time. */
export abstract class DerivedIndex {
  protected stopped = false;
  #running?: Promise<void>;

  /** A long run should end early once `stopped` is set. */
  protected abstract run(): Promise<void>;

  /** Takes in all that was stored before this call. */
  async catchUp(): Promise<void> {
    await this.#running?.catch(() => {});
    if (this.stopped) return;
    this.#running ??= this.run().finally(() => {
      this.#running = undefined;
    });
    return this.#running;
  }

  /** The store may be closed once this resolves. */
  async stop(): Promise<void> {
    this.stopped = true;
    await this.#running?.catch(() => {});
  }
}
