import { PRUNE_BATCH } from "../batches.ts";
import type { CredentialRecord, RecordStore } from "../store.ts";
import { type Tables, takeEnded } from "./tables.ts";

/** Sorts after every `order`. */
const LAST = "~";

export class EmbeddedRecords implements RecordStore {
  constructor(private readonly tables: Tables) {}

  put(record: CredentialRecord): Promise<void> {
    const { root, records, index, ends } = this.tables;
    return root.transaction(() => {
      records.putSync(record.id, record);
      for (const tag of record.tags) index.putSync([tag, record.order], record.id);
      if (record.keepUntilMs > 0) ends.putSync(["records", record.keepUntilMs, record.id], true);
    });
  }

  async get(id: string): Promise<CredentialRecord | undefined> {
    return this.tables.records.get(id);
  }

  async page(tag: string, before: string, limit: number): Promise<CredentialRecord[]> {
    const { index, records } = this.tables;
    const rows = index.getRange({
      start: [tag, before || LAST],
      end: [tag, ""],
      exclusiveStart: true,
      reverse: true,
      limit,
    });
    return [...rows].flatMap(({ value }) => records.get(value) ?? []);
  }

  /** Also drops the counters that have run out, which Redis does by itself. */
  prune(nowMs: number): Promise<boolean> {
    const { root, records, index, counters } = this.tables;
    return root.transaction(() => {
      const ids = takeEnded(this.tables, "records", nowMs, PRUNE_BATCH);
      for (const record of ids.flatMap((id) => records.get(id) ?? [])) {
        for (const tag of record.tags) index.removeSync([tag, record.order]);
        for (const key of record.counters) counters.removeSync(key);
        records.removeSync(record.id);
      }
      const keys = takeEnded(this.tables, "counters", nowMs, PRUNE_BATCH);
      for (const key of keys) counters.removeSync(key);
      return Math.max(ids.length, keys.length) === PRUNE_BATCH;
    });
  }
}
