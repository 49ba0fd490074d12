// A process registers with the store before it serves, so that its death leaves a gap. With each batch it says what the
// store last confirmed, and a store that is behind takes the batch only together with a gap.
import { randomInt } from "node:crypto";
import { LRUCache } from "lru-cache";
import {
  type Activity,
  activityId,
  asWord,
  BLANK,
  categorize,
  formatUnnamed,
  ownRequestId,
  timeMsInId,
  WRITER_NUMBERS,
  withName,
} from "../../core/activity/entry.ts";
import { RefusalGroups } from "../../core/activity/refusal-groups.ts";
import { atMost } from "../../core/cache-bound.ts";
import { MIB } from "../../core/limits.ts";
import { HOUR_MS, MINUTE_MS, SECOND_MS } from "../../core/time.ts";
import { FailureLog } from "../../store/failure-log.ts";
import { NO_PROGRESS, type StoredLine, WRITER_KEPT_MS, type WriterProgress } from "../../store/ports/activity.ts";
import { batches } from "../../store/ports/batches.ts";
import { newProcessId } from "../../store/sync/processes.ts";
import type { ServiceContext } from "../service.ts";

const FLUSH_MS = 500;
/** An idle recorder tells the store this often that it is alive, and learns whether the store has lost data. */
const HEARTBEAT_MS = 5 * SECOND_MS;
const SILENT_MS = MINUTE_MS;
/** A gap starts this long before the store last saw the writer, to cover the entries that it had not sent yet. */
const LAG_MS = 5 * SECOND_MS;
const MAX_GAP_COUNT = 2 ** 32 - 1;
/** How much may wait for the store. Refusals cannot take the room of changes. */
const MAX_WAITING = { changeChars: 16 * MIB, refusals: 10_000 };

/** A line that still lacks its credential's name. */
interface UnnamedLine extends StoredLine {
  credentialId: string;
}

const toLine = (entry: Activity): UnnamedLine => ({
  category: categorize(entry),
  line: formatUnnamed(entry),
  credentialId: entry.credentialId,
});

/** Keeps entries in memory and writes them in batches. It never delays or fails a call: what it loses becomes a gap. */
export class ActivityRecorder {
  readonly #id = newProcessId();
  readonly #writerNumber = randomInt(WRITER_NUMBERS);
  readonly #refusalGroups = new RefusalGroups();
  readonly #names = new LRUCache<string, string>({ ...atMost(20_000), ttl: HOUR_MS });
  readonly #changes: UnnamedLine[] = [];
  /** The refusals whose counts have risen since they were last sent. */
  readonly #refusals = new Set<Activity>();
  /** Lines that are sent again and again until the store confirms them. */
  readonly #unconfirmed: StoredLine[] = [];
  readonly #failures: FailureLog;
  readonly #timer: NodeJS.Timeout;
  #isOff = false;
  #nextNumber = 0;
  #changeChars = 0;
  #dropped = { count: 0, firstMs: 0 };
  /** How many lines the store has confirmed. */
  #total = 0;
  #expected = NO_PROGRESS;
  #confirmedAtMs = Number.NEGATIVE_INFINITY;
  #failedAtMs = Number.NEGATIVE_INFINITY;
  #flushing?: Promise<boolean>;

  constructor(
    private readonly context: Pick<ServiceContext, "store" | "log" | "clock" | "metrics">,
    private readonly maxWaiting = MAX_WAITING,
  ) {
    this.#failures = new FailureLog(context.log, "storing activity");
    this.#timer = setInterval(() => this.flush(), FLUSH_MS).unref();
  }

  /** Await it before serving. A process that dies leaves a gap only if the store knows of it. */
  async register(): Promise<void> {
    await this.flush();
  }

  /**
   * Gives the entry its id, and returns the id of the entry that counts it. A refusal counts against the share of
   * `owner`; see `RefusalGroups`.
   */
  record(entry: Activity, owner: string, nowMs = this.context.clock()): string {
    entry.id = activityId(nowMs, this.#writerNumber, this.#nextNumber++);
    if (this.#isOff) return entry.id;
    const mayRepeat = entry.verdict === "refused" && entry.type !== "approval";
    const kept = mayRepeat ? this.#refusalGroups.add(entry, owner, nowMs) : entry;
    if (kept.type === "request" && kept.reason) kept.requestId ||= ownRequestId(kept.id);
    if (kept.verdict === "refused") {
      if (this.#refusals.size < this.maxWaiting.refusals || this.#refusals.has(kept)) this.#refusals.add(kept);
      else this.#drop(nowMs);
    } else if (this.#changeChars < this.maxWaiting.changeChars) {
      const change = toLine(entry);
      this.#changes.push(change);
      this.#changeChars += change.line.length;
    } else this.#drop(nowMs);
    return kept.id;
  }

  #drop(nowMs: number): void {
    this.context.metrics?.activityLost.inc();
    if (this.#dropped.count++ > 0) return;
    this.#dropped.firstMs = nowMs;
    this.context.log("activity is being lost: the store is too slow or unavailable");
  }

  /** Adds a gap from `sinceMs` until now to the next write. */
  #addGap(reason: string, count: number, sinceMs: number, processId = this.#id): void {
    const id = activityId(this.context.clock(), this.#writerNumber, this.#nextNumber++);
    const spanMs = Math.max(0, timeMsInId(id) - Math.max(0, Math.floor(sinceMs)));
    const gap: Activity = { ...BLANK, id, type: "gap", reason, count, spanMs, subject: asWord(processId) };
    this.#unconfirmed.push({ category: "gaps", line: withName(formatUnnamed(gap), "") });
  }

  /** Stores a gap for each writer that seems to have died. Control planes call it regularly. */
  async reportSilentWriters(silentMs = SILENT_MS): Promise<void> {
    const { activity } = this.context.store;
    // After an outage of the store, the other writers need time to reconnect.
    if (performance.now() - this.#failedAtMs < silentMs) return;
    for (const writer of await activity.silentWriters(silentMs)) {
      if (writer.id === this.#id) continue;
      this.#addGap("process_silent", 0, writer.seenAtMs - LAG_MS, writer.id);
      await this.#flushing;
      // In this order, a failure can repeat the gap but cannot lose it.
      if (!(await this.flush())) return;
      await activity.markReported(writer);
    }
  }

  /** Returns whether the store has taken all that was waiting. */
  flush(): Promise<boolean> {
    this.#flushing ??= this.#failures.attempt(this.#writeAll()).then((succeeded) => {
      if (!succeeded) this.#failedAtMs = performance.now();
      this.#flushing = undefined;
      return succeeded;
    });
    return this.#flushing;
  }

  /** Entries that arrive meanwhile wait for the next flush. Otherwise a steady flow would go in batches of one. */
  async #writeAll(): Promise<void> {
    const { batchLines } = this.context.store.activity;
    await this.#send();
    if (this.#dropped.count > 0) {
      this.#addGap("store_unavailable", this.#dropped.count, this.#dropped.firstMs);
      this.#dropped.count = 0;
      await this.#send();
    }
    for (let left = this.#changes.length; left > 0; left -= batchLines) {
      const batch = this.#changes.slice(0, batchLines);
      const names = await this.#lookUpNames(batch);
      for (const { line } of this.#changes.splice(0, batch.length)) this.#changeChars -= line.length;
      await this.#send(batch, names);
    }
    for (const batch of batches([...this.#refusals], batchLines)) {
      const names = await this.#lookUpNames(batch);
      for (const refusal of batch) this.#refusals.delete(refusal);
      await this.#send(batch.map(toLine), names);
    }
  }

  /** Writes these lines together with the unconfirmed ones. With neither, it sends a heartbeat if one is due. */
  async #send(batch: readonly UnnamedLine[] = [], names?: Map<string, string>): Promise<void> {
    for (const { category, line, credentialId } of batch)
      this.#unconfirmed.push({ category, line: withName(line, names?.get(credentialId) ?? "") });
    while (this.#unconfirmed.length > 0 || performance.now() - this.#confirmedAtMs >= HEARTBEAT_MS) {
      const lines = [...this.#unconfirmed];
      const isRemembered = performance.now() - this.#confirmedAtMs < WRITER_KEPT_MS;
      const { limit, hasLostData, progress } = await this.context.store.activity.add(lines, {
        id: this.#id,
        total: this.#total + lines.length,
        expected: isRemembered ? this.#expected : NO_PROGRESS,
      });
      this.#isOff = limit === 0;
      this.#expected = progress;
      if (hasLostData) this.#reportLoss(progress);
      else {
        this.#unconfirmed.splice(0, lines.length);
        this.#total += lines.length;
        this.#confirmedAtMs = performance.now();
      }
    }
  }

  /** Even if this process lost nothing, the gap stands for processes that have stopped and cannot report their own. */
  #reportLoss({ total, seenAtMs }: WriterProgress): void {
    const lost = Math.max(0, this.#total - total);
    this.#addGap("store_lost_data", Math.min(lost, MAX_GAP_COUNT), seenAtMs - LAG_MS);
    if (lost === 0) return;
    this.context.metrics?.activityLost.inc(lost);
    this.context.log(`activity is incomplete: the store has lost up to ${lost} entries`);
  }

  /** For a credential that may be used after its record has been deleted. */
  learnName(credentialId: string, name: string): void {
    this.#names.set(credentialId, name);
  }

  /** A name is stored with each entry, since a credential's record may be deleted long before its activity. */
  async #lookUpNames(batch: readonly { credentialId: string }[]): Promise<Map<string, string>> {
    const lookUp = async (id: string): Promise<[string, string]> => {
      if (id && !this.#names.has(id)) this.#names.set(id, (await this.context.store.records.get(id))?.name ?? "");
      return [id, this.#names.get(id) ?? ""];
    };
    return new Map(await Promise.all([...new Set(batch.map(({ credentialId }) => credentialId))].map(lookUp)));
  }

  get #waiting(): number {
    return this.#changes.length + this.#refusals.size + this.#unconfirmed.length + this.#dropped.count;
  }

  /** If entries are left, the writer stays registered, and a control plane later reports it as silent. */
  async close(): Promise<void> {
    const { store, log } = this.context;
    clearInterval(this.#timer);
    await this.#flushing;
    // The last chance to learn of a loss.
    this.#confirmedAtMs = Math.min(this.#confirmedAtMs, performance.now() - HEARTBEAT_MS);
    let isStored = await this.flush();
    while (isStored && this.#waiting > 0) isStored = await this.flush();
    if (isStored) await this.#failures.attempt(store.activity.removeWriter(this.#id));
    else if (this.#waiting > 0) log(`activity is incomplete: the last ${this.#waiting} entries could not be stored`);
  }
}
