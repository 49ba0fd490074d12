import { firstIdAt, SHELVES, type Shelf } from "../../core/activity/entry.ts";
import {
  type ActivityStore,
  type AddResult,
  DEFAULT_RETENTION,
  MAX_GAPS,
  NO_PROGRESS,
  REFUSALS_SHARE,
  type Retention,
  type Shelved,
  type SilentWriter,
  type Span,
  WRITER_KEPT_MS,
  type Writer,
} from "../ports/activity.ts";
import { EmbeddedShelf } from "./shelves.ts";
import { type Tables, transact, transactRoutinely } from "./tables.ts";

const LIMIT = "activity-limit";

export class EmbeddedActivity implements ActivityStore {
  readonly batchLines = 1000;
  readonly #shelves: Record<Shelf, EmbeddedShelf>;

  constructor(
    private readonly tables: Tables,
    private readonly clock: () => number,
  ) {
    const open = (shelf: Shelf): EmbeddedShelf => new EmbeddedShelf(tables, shelf);
    this.#shelves = { changes: open("changes"), refusals: open("refusals"), gaps: open("gaps") };
  }

  /** The same rules as `redis/lua/shared/activity-trim.lua`. Returns whether there may be more to drop. */
  #trim(limit: number, tooOld: string): boolean {
    const { changes, refusals, gaps } = this.#shelves;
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
  add(lines: readonly Shelved[], writer?: Writer): Promise<AddResult> {
    const { meta, writers } = this.tables;
    return transactRoutinely(this.tables, () => {
      const limit = (meta.get(LIMIT) as number | undefined) ?? DEFAULT_RETENTION.limit;
      for (const shelf of limit > 0 || !writer ? SHELVES : [])
        this.#shelves[shelf].add(lines.filter((each) => each.shelf === shelf).map(({ line }) => line));
      if (!writer) return { limit, hasLostData: false, progress: NO_PROGRESS };
      if (lines.length > 0) this.#trim(limit, "");
      const progress = { total: writer.total, seenAtMs: this.clock() };
      writers.putSync(writer.id, { ...progress, told: false });
      return { limit, hasLostData: false, progress };
    });
  }

  page(shelf: Shelf, span: Span, limit: number): Promise<string[]> {
    return this.#shelves[shelf].page(span, limit);
  }

  prune({ limit, retentionMs }: Retention, nowMs: number): Promise<boolean> {
    return transact(this.tables, () => {
      this.tables.meta.putSync(LIMIT, limit);
      return this.#trim(limit, firstIdAt(nowMs - retentionMs));
    });
  }

  async newestDropped(shelf: Shelf): Promise<string> {
    return this.#shelves[shelf].newestDropped;
  }

  async removeWriter(id: string): Promise<void> {
    await transactRoutinely(this.tables, () => this.tables.writers.removeSync(id));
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
