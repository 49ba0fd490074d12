// The invariant: a process charges nothing in an epoch until it has written back all the meters that it knows.
import { DAY_MS } from "../../core/time.ts";
import { FailureLog } from "../failure-log.ts";
import { batches } from "../ports/batches.ts";
import { START } from "../ports/scan.ts";
import type { Connection } from "./connection.ts";
import { callInEpoch } from "./epoch.ts";
import { KnownMeters } from "./known-meters.ts";
import { loadScript } from "./script.ts";

const IDENTIFY = loadScript("feed/identify");
const JOIN = loadScript("counters/join");

/** A meter has up to 300 fields. */
const METER_BATCH = 100;
const LOSS_SHOWN_MS = 7 * DAY_MS;

/** Notices that Redis has lost data, reports it, and writes back what was spent. */
export class Recovery {
  readonly meters = new KnownMeters();
  losses = 0;
  #epoch = "";
  #firstEpoch = "";
  #connects = 0;
  /** The epoch in which a loss was last announced. */
  #announced = "";
  #running?: Promise<string>;
  readonly #failures: FailureLog;

  constructor(
    private readonly connection: Connection,
    private readonly log: (message: string) => void,
  ) {
    this.#failures = new FailureLog(log, "writing back the spending that this process knows");
  }

  /** The epoch to charge in. After a reconnection this may be another server that still has the old epoch's name. */
  epoch(moved: boolean): string | Promise<string> {
    if (!moved && !this.#running && this.#connects === this.connection.connects) return this.#epoch;
    this.#running ??= this.#recover().finally(() => {
      this.#running = undefined;
    });
    return this.#running;
  }

  /** Called on each read of the feed, so that an idle process writes its meters back too. The next read retries. */
  saw(epoch: string): void {
    if (epoch === this.#epoch) return;
    const recovering = Promise.resolve(this.epoch(true));
    // In its first epoch a process has nothing to write back.
    if (this.#epoch === "") recovering.catch(() => {});
    else void this.#failures.attempt(recovering);
  }

  async #recover(): Promise<string> {
    const { connects } = this.connection;
    const [epoch, firstEpoch] = await callInEpoch<[string, string]>(this.connection, IDENTIFY, START);
    if (this.#firstEpoch !== "" && this.#firstEpoch !== firstEpoch) this.#announce(epoch, "all its data");
    this.#firstEpoch = firstEpoch;
    for (const rows of batches(epoch === this.#epoch ? [] : this.meters.rows(), METER_BATCH))
      if ((await this.connection.script<number>(JOIN, [JSON.stringify(rows)])) > 0)
        this.#announce(epoch, "its latest writes");
    this.#epoch = epoch;
    this.#connects = connects;
    return epoch;
  }

  #announce(epoch: string, what: string): void {
    if (this.#announced === epoch) return;
    this.#announced = epoch;
    this.losses++;
    // For `status`, since the control plane that answers it may not have seen the loss.
    const { client, prefix } = this.connection;
    client.set(`${prefix}lost`, what, "PX", LOSS_SHOWN_MS).catch(() => {});
    this.log(
      `Redis at ${this.connection.address.label} has lost ${what}. Running services are writing back revocations and the spending that they have seen; other budgets may have been reset. Run \`stripe-proxy restore\` with the latest backup to add what it holds.`,
    );
  }
}
