import { setImmediate as nextTurn } from "node:timers/promises";
import { countIn, firstIdAt, idIn, type Shelf, wordsIn } from "../../core/activity/entry.ts";
import {
  ACTIVITY_BATCH,
  type ActivityStore,
  DEFAULT_RETENTION,
  MAX_GAPS,
  REFUSALS_SHARE,
  type Retention,
  type Shelved,
  type Silence,
  type Span,
  WRITER_KEPT_MS,
  type Writer,
} from "../activity.ts";
import { type Tables, transact, transactRoutinely } from "./tables.ts";

const LIMIT = "activity-limit";
const sizeKey = (shelf: Shelf): string => `activity-size:${shelf}`;

export class EmbeddedActivity implements ActivityStore {
  constructor(
    private readonly tables: Tables,
    private readonly clock: () => number,
  ) {}

  #sizeOf(shelf: Shelf): number {
    return (this.tables.meta.get(sizeKey(shelf)) as number | undefined) ?? 0;
  }

  #remove(shelf: Shelf, line: string): void {
    const id = idIn(line);
    this.tables.activity.removeSync([shelf, id]);
    for (const word of wordsIn(line)) this.tables.words.removeSync([word, shelf, id]);
  }

  #put({ shelf, line }: Shelved): void {
    const { activity, words, meta } = this.tables;
    const id = idIn(line);
    const old = activity.get([shelf, id]);
    if (old === undefined) meta.putSync(sizeKey(shelf), this.#sizeOf(shelf) + 1);
    else if (countIn(line) > countIn(old)) this.#remove(shelf, old);
    else return;
    activity.putSync([shelf, id], line);
    for (const word of wordsIn(line)) words.putSync([word, shelf, id], 0);
  }

  /** The ids of what was dropped. */
  #dropOldest(shelf: Shelf, limit: number, before: string): string[] {
    const size = this.#sizeOf(shelf);
    const over = Math.min(size - limit, ACTIVITY_BATCH);
    const read = (end: string, most: number): string[] =>
      most > 0
        ? [...this.tables.activity.getRange({ start: [shelf, ""], end: [shelf, end], limit: most })].map(
            ({ value }) => value,
          )
        : [];
    const tooOld = before ? read(before, ACTIVITY_BATCH) : [];
    const lines = tooOld.length >= over ? tooOld : read("~", over);
    for (const line of lines) this.#remove(shelf, line);
    if (lines.length > 0) this.tables.meta.putSync(sizeKey(shelf), size - lines.length);
    return lines.map(idIn);
  }

  /** As `redis/activity-scripts.ts` does it. Says whether there may be more to drop. */
  #trim(limit: number, tooOld: string): boolean {
    const changes = this.#dropOldest("changes", limit, tooOld);
    const kept = this.#sizeOf("changes");
    const before = (kept >= limit && changes.at(-1)) || tooOld;
    const refusals = this.#dropOldest("refusals", Math.max(limit - kept, Math.ceil(limit * REFUSALS_SHARE)), before);
    const gaps = this.#dropOldest("gaps", Math.min(limit, MAX_GAPS), before);
    return Math.max(changes.length, refusals.length, gaps.length) === ACTIVITY_BATCH;
  }

  add(lines: readonly Shelved[], writer?: Writer): Promise<[number, number]> {
    const { meta, writers } = this.tables;
    return transactRoutinely(this.tables, () => {
      const limit = (meta.get(LIMIT) as number | undefined) ?? DEFAULT_RETENTION.limit;
      if (limit > 0 || !writer) for (const each of lines) this.#put(each);
      if (!writer) return [limit, 0];
      if (lines.length > 0) this.#trim(limit, "");
      const known = writers.get(writer.id)?.total ?? 0;
      writers.putSync(writer.id, { total: writer.total, seenAtMs: this.clock(), told: false });
      return [limit, known];
    });
  }

  async page(shelf: Shelf, { word, from, before }: Span, limit: number): Promise<string[]> {
    // Under `serve`, a long search shares its thread with payments.
    await nextTurn();
    const { activity, words } = this.tables;
    const range = { exclusiveStart: true, inclusiveEnd: true, reverse: true, limit };
    if (!word)
      return [...activity.getRange({ ...range, start: [shelf, before], end: [shelf, from] })].map(({ value }) => value);
    const keys = words.getKeys({ ...range, start: [word, shelf, before], end: [word, shelf, from] });
    return [...keys].map(([, , id]) => activity.get([shelf, id]) ?? id);
  }

  prune({ limit, retentionMs }: Retention, nowMs: number): Promise<boolean> {
    return transact(this.tables, () => {
      this.tables.meta.putSync(LIMIT, limit);
      return this.#trim(limit, firstIdAt(nowMs - retentionMs));
    });
  }

  async dismiss(writerId: string): Promise<void> {
    await transactRoutinely(this.tables, () => this.tables.writers.removeSync(writerId));
  }

  takeSilent(silentMs: number): Promise<Silence[]> {
    const { writers } = this.tables;
    return transact(this.tables, () =>
      [...writers.getRange()].flatMap(({ key: id, value }) => {
        const agoMs = this.clock() - value.seenAtMs;
        const isNews = !value.told && agoMs >= silentMs;
        if (agoMs > WRITER_KEPT_MS) writers.removeSync(id);
        else if (isNews) writers.putSync(id, { ...value, told: true });
        return isNews ? [{ id, lastSeenMs: value.seenAtMs }] : [];
      }),
    );
  }
}
