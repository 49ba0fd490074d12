import { CATEGORIES, type Category, firstIdAt } from "../../core/activity/entry.ts";
import {
  type ActivityStore,
  type AddResult,
  DEFAULT_RETENTION,
  MAX_GAPS,
  NO_PROGRESS,
  REFUSALS_SHARE,
  type Retention,
  type SilentWriter,
  type Span,
  type StoredLine,
  WRITER_KEPT_MS,
  type Writer,
} from "../ports/activity.ts";
import { LineBlocks } from "./line-blocks.ts";
import { type Tables, transact, transactWithBackoff } from "./tables.ts";

const LIMIT = "activity-limit";

export class EmbeddedActivity implements ActivityStore {
  readonly batchLines = 1000;
  readonly #categories: Record<Category, LineBlocks>;

  constructor(
    private readonly tables: Tables,
    private readonly clock: () => number,
  ) {
    const open = (category: Category): LineBlocks => new LineBlocks(tables, category);
    this.#categories = { changes: open("changes"), refusals: open("refusals"), gaps: open("gaps") };
  }

  /** The same rules as `redis/lua/shared/activity-trim.lua`. Returns whether there may be more to drop. */
  #trim(limit: number, tooOld: string): boolean {
    const { changes, refusals, gaps } = this.#categories;
    const dropped = changes.dropOldest(limit, tooOld, this.batchLines);
    const before = (changes.size >= limit && dropped.at(-1)) || tooOld;
    const room = Math.max(limit - changes.size, Math.ceil(limit * REFUSALS_SHARE));
    return [
      dropped,
      refusals.dropOldest(room, before, this.batchLines),
      gaps.dropOldest(Math.min(limit, MAX_GAPS), before, this.batchLines),
    ].some(({ length }) => length === this.batchLines);
  }

  /** A file cannot lose data while a process has it open, so `expected` needs no check. */
  add(lines: readonly StoredLine[], writer?: Writer): Promise<AddResult> {
    const { meta, writers } = this.tables;
    return transactWithBackoff(this.tables, () => {
      const limit = (meta.get(LIMIT) as number | undefined) ?? DEFAULT_RETENTION.limit;
      for (const category of limit > 0 || !writer ? CATEGORIES : [])
        this.#categories[category].add(lines.filter((each) => each.category === category).map(({ line }) => line));
      if (!writer) return { limit, hasLostData: false, progress: NO_PROGRESS };
      if (lines.length > 0) this.#trim(limit, "");
      const progress = { total: writer.total, seenAtMs: this.clock() };
      writers.putSync(writer.id, { ...progress, told: false });
      return { limit, hasLostData: false, progress };
    });
  }

  page(category: Category, span: Span, limit: number): Promise<string[]> {
    return this.#categories[category].page(span, limit);
  }

  prune({ limit, retentionMs }: Retention, nowMs: number): Promise<boolean> {
    return transact(this.tables, () => {
      this.tables.meta.putSync(LIMIT, limit);
      return this.#trim(limit, firstIdAt(nowMs - retentionMs));
    });
  }

  async newestDropped(category: Category): Promise<string> {
    return this.#categories[category].newestDropped;
  }

  async removeWriter(id: string): Promise<void> {
    await transactWithBackoff(this.tables, () => this.tables.writers.removeSync(id));
  }

  silentWriters(silentMs: number): Promise<SilentWriter[]> {
    const { writers } = this.tables;
    return transact(this.tables, () =>
      [...writers.getRange()].flatMap(({ key: id, value: { seenAtMs, told } }) => {
        const agoMs = this.clock() - seenAtMs;
        if (told && agoMs > WRITER_KEPT_MS) writers.removeSync(id);
        return !told && agoMs >= silentMs ? [{ id, seenAtMs }] : [];
      }),
    );
  }

  markReported({ id, seenAtMs }: SilentWriter): Promise<void> {
    const { writers } = this.tables;
    return transact(this.tables, () => {
      const writer = writers.get(id);
      if (writer?.seenAtMs === seenAtMs) writers.putSync(id, { ...writer, told: true });
    });
  }
}
