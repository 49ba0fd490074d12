import { randomInt } from "node:crypto";
import { LRUCache } from "lru-cache";
import {
  type Activity,
  activityId,
  asWord,
  BLANK,
  formatUnnamed,
  type Shelf,
  shelfOf,
  timeOf,
  WRITER_NUMBERS,
  withName,
} from "../../core/activity/entry.ts";
import { Folds } from "../../core/activity/folds.ts";
import { atMost } from "../../core/cache-bound.ts";
import { MIB } from "../../core/limits.ts";
import { HOUR_MS, MINUTE_MS, SECOND_MS } from "../../core/time.ts";
import { WRITER_KEPT_MS } from "../../store/ports/activity.ts";
import { batches } from "../../store/ports/batches.ts";
import { newProcessId } from "../../store/sync/processes.ts";
import type { ServiceContext } from "../service.ts";

const FLUSH_MS = 500;
/** An idle writer says this often that it is alive, and learns whether the store still has what it wrote. */
const HEARTBEAT_MS = 5 * SECOND_MS;
const SILENT_MS = MINUTE_MS;
/** What a writer had not yet sent when the store last saw it is taken to be no older than this. */
const LAG_MS = 5 * SECOND_MS;
/** What may wait for the store. Each kind has room of its own. */
const MAX_WAITING = { changeChars: 16 * MIB, refusals: 10_000 };

interface Unnamed {
  shelf: Shelf;
  line: string;
  credentialId: string;
}

const unnamed = (entry: Activity): Unnamed => ({
  shelf: shelfOf(entry),
  line: formatUnnamed(entry),
  credentialId: entry.credentialId,
});

/** Keeps entries in memory and writes them in batches. It never delays or fails a call: what it loses becomes a gap. */
export class ActivityRecorder {
  readonly #id = newProcessId();
  readonly #writer = randomInt(WRITER_NUMBERS);
  readonly #folds = new Folds();
  readonly #names = new LRUCache<string, string>({ ...atMost(20_000), ttl: HOUR_MS });
  readonly #changes: Unnamed[] = [];
  /** Refusals and gaps whose counts have risen since they were last sent. */
  readonly #counted = new Set<Activity>();
  readonly #timer: NodeJS.Timeout;
  #isOff = false;
  #number = 0;
  #changeChars = 0;
  #dropped = { count: 0, firstMs: 0 };
  /** How many lines the store has confirmed. */
  #total = 0;
  #confirmedAtMs = Number.NEGATIVE_INFINITY;
  #failedAtMs = Number.NEGATIVE_INFINITY;
  #flushing?: Promise<boolean>;

  constructor(
    private readonly context: Pick<ServiceContext, "store" | "log" | "clock" | "metrics">,
    private readonly maxWaiting = MAX_WAITING,
  ) {
    this.#timer = setInterval(() => this.flush(), FLUSH_MS).unref();
  }

  /** Gives the entry its id. `owner` is whose refusals it counts among, as `Folds` has it. */
  record(entry: Activity, owner: string, nowMs = this.context.clock()): void {
    if (this.#isOff) return;
    entry.id = activityId(nowMs, this.#writer, this.#number++);
    if (entry.verdict === "refused") {
      const fold = this.#folds.add(entry, owner, nowMs);
      if (this.#counted.size < this.maxWaiting.refusals || this.#counted.has(fold)) this.#counted.add(fold);
      else this.#drop(nowMs);
    } else if (this.#changeChars < this.maxWaiting.changeChars) {
      const change = unnamed(entry);
      this.#changes.push(change);
      this.#changeChars += change.line.length;
    } else this.#drop(nowMs);
  }

  #drop(nowMs: number): void {
    this.context.metrics?.activityLost.inc();
    if (this.#dropped.count++ > 0) return;
    this.#dropped.firstMs = nowMs;
    this.context.log("activity is being lost: the store is too slow or unavailable");
  }

  /** A gap reaches from `sinceMs` until now. */
  #gap(reason: string, count: number, sinceMs: number, processId = this.#id): void {
    const id = activityId(this.context.clock(), this.#writer, this.#number++);
    const spanMs = Math.max(0, timeOf(id) - Math.max(0, Math.floor(sinceMs)));
    this.#counted.add({ ...BLANK, id, type: "gap", reason, count, spanMs, subject: asWord(processId) });
  }

  /** Marks where other writers died with whatever they had not written. A control plane calls it now and then. */
  async markSilences(silentMs = SILENT_MS): Promise<void> {
    // After an outage of the store, the others must first get the chance to be heard.
    if (performance.now() - this.#failedAtMs < silentMs) return;
    for (const { id, lastSeenMs } of await this.context.store.activity.takeSilent(silentMs))
      this.#gap("process_silent", 0, lastSeenMs - LAG_MS, id);
  }

  /** Says whether the store has taken all that was waiting. */
  flush(): Promise<boolean> {
    this.#flushing ??= this.#writeAll()
      .then(
        () => true,
        () => {
          this.#failedAtMs = performance.now();
          return false;
        },
      )
      .finally(() => {
        this.#flushing = undefined;
      });
    return this.#flushing;
  }

  /** What comes meanwhile waits for the next flush, or a steady flow would go in batches of one. */
  async #writeAll(): Promise<void> {
    const { batchLines } = this.context.store.activity;
    for (let left = this.#changes.length; left > 0; left -= batchLines) {
      const batch = this.#changes.slice(0, batchLines);
      await this.#write(batch);
      this.#changes.splice(0, batch.length);
      for (const { line } of batch) this.#changeChars -= line.length;
    }
    if (performance.now() - this.#confirmedAtMs >= HEARTBEAT_MS) await this.#write([]);
    if (this.#dropped.count > 0) this.#gap("store_unavailable", this.#dropped.count, this.#dropped.firstMs);
    this.#dropped.count = 0;
    for (const entries of batches([...this.#counted], batchLines)) {
      const counts = entries.map(({ count }) => count);
      await this.#write(entries.map(unnamed));
      for (const [index, entry] of entries.entries()) if (entry.count === counts[index]) this.#counted.delete(entry);
    }
  }

  async #write(batch: readonly Unnamed[]): Promise<void> {
    const { store, log, metrics } = this.context;
    const names = await this.#namesOf(batch);
    const lines = batch.map(({ shelf, line, credentialId }) => ({
      shelf,
      line: withName(line, names.get(credentialId) ?? ""),
    }));
    const writer = { id: this.#id, total: this.#total + lines.length };
    const [limit, known, seenAtMs] = await store.activity.add(lines, writer);
    const lost = performance.now() - this.#confirmedAtMs < WRITER_KEPT_MS ? this.#total - known : 0;
    this.#isOff = limit === 0;
    this.#total += lines.length;
    this.#confirmedAtMs = performance.now();
    if (lost <= 0 || this.#isOff) return;
    this.#gap("store_lost_data", Math.min(lost, 2 ** 32 - 1), seenAtMs - LAG_MS);
    metrics?.activityLost.inc(lost);
    log(`activity is incomplete: the store has lost up to ${lost} entries`);
  }

  /** For a credential that may be used after its record has gone. */
  learnName(credentialId: string, name: string): void {
    this.#names.set(credentialId, name);
  }

  /** A name is stored with each entry, since a credential's record may go long before its activity. */
  async #namesOf(batch: readonly Unnamed[]): Promise<Map<string, string>> {
    const nameOf = async (id: string): Promise<[string, string]> => {
      if (id && !this.#names.has(id)) this.#names.set(id, (await this.context.store.records.get(id))?.name ?? "");
      return [id, this.#names.get(id) ?? ""];
    };
    return new Map(await Promise.all([...new Set(batch.map(({ credentialId }) => credentialId))].map(nameOf)));
  }

  async close(): Promise<void> {
    const { store, log } = this.context;
    clearInterval(this.#timer);
    await this.#flushing;
    // A second flush is for a gap that the first has found.
    const isWhole = (await this.flush()) && (this.#counted.size === 0 || (await this.flush()));
    const left = this.#changes.length + this.#counted.size + this.#dropped.count;
    if (isWhole) await store.activity.dismiss(this.#id).catch(() => {});
    else if (left > 0) log(`activity is incomplete: the last ${left} entries could not be stored`);
  }
}
