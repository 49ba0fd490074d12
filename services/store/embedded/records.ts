import { setImmediate } from "node:timers/promises";
import { PRUNE_BATCH } from "../ports/batches.ts";
import type { Position } from "../ports/feed.ts";
import { type CredentialRecord, EXPIRING_PAGE, REVOKED, type RecordStore, UNEXPIRED } from "../ports/records.ts";
import { START } from "../ports/scan.ts";
import { LAST, type Tables, takeExpired, transact } from "./tables.ts";

export class EmbeddedRecords implements RecordStore {
  constructor(private readonly tables: Tables) {}

  put(record: CredentialRecord): Promise<void> {
    const { records, index, ends } = this.tables;
    return transact(this.tables, () => {
      records.putSync(record.id, record);
      for (const tag of record.tags) index.putSync([tag, record.order], record.id);
      if (record.expireTimeMs > 0) ends.putSync(["index", record.expireTimeMs, record.order], true);
      if (record.keepUntilMs > 0) ends.putSync(["records", record.keepUntilMs, record.id], true);
    });
  }

  async get(id: string): Promise<CredentialRecord | undefined> {
    return this.tables.records.get(id);
  }

  #rows(tag: string, before: string, limit: number): { key: [string, string]; value: string }[] {
    const range = { start: [tag, before || LAST], end: [tag, ""], exclusiveStart: true, reverse: true, limit };
    return [...this.tables.index.getRange(range)];
  }

  async page(tag: string, before: string, limit: number): Promise<CredentialRecord[]> {
    return this.#rows(tag, before, limit).flatMap(({ value }) => this.tables.records.get(value) ?? []);
  }

  async orders(tag: string, before: string, limit: number): Promise<string[]> {
    return this.#rows(tag, before, limit).map(({ key: [, order] }) => order);
  }

  async count(tag: string, from: string, before: string): Promise<number> {
    return this.tables.index.getCount({ start: [tag, from], end: [tag, before || LAST] });
  }

  async *expiring(afterMs: number, untilMs: number): AsyncGenerator<string[]> {
    const { ends, index } = this.tables;
    const range = { end: ["index", untilMs, LAST], exclusiveStart: true, limit: EXPIRING_PAGE };
    let page = [...ends.getKeys({ ...range, start: ["index", afterMs, LAST] })];
    for (; page.length > 0; page = [...ends.getKeys({ ...range, start: page.at(-1) })]) {
      const orders = page.map(([, , order]) => order).filter((order) => index.doesExist([UNEXPIRED, order]));
      if (orders.length > 0) yield orders;
      await setImmediate();
    }
  }

  async markRevoked(revoked: readonly CredentialRecord[]): Promise<void> {
    const { records, index } = this.tables;
    if (revoked.length === 0) return;
    await transact(this.tables, () => {
      for (const { id, order } of revoked) if (records.doesExist(id)) index.putSync([REVOKED, order], id);
    });
  }

  async revokedUpTo(): Promise<Position> {
    const json = this.tables.meta.get("revoked-up-to");
    return json === undefined ? START : JSON.parse(json as string);
  }

  async setRevokedUpTo(position: Position): Promise<void> {
    await transact(this.tables, () => this.tables.meta.putSync("revoked-up-to", JSON.stringify(position)));
  }

  /** Also drops the counters that have run out, which Redis does by itself. */
  prune(nowMs: number): Promise<boolean> {
    const { records, index, counters } = this.tables;
    return transact(this.tables, () => {
      const orders = takeExpired(this.tables, "index", nowMs, PRUNE_BATCH);
      for (const order of orders) index.removeSync([UNEXPIRED, order]);
      const ids = takeExpired(this.tables, "records", nowMs, PRUNE_BATCH);
      for (const record of ids.flatMap((id) => records.get(id) ?? [])) {
        // It was stored again since, to be kept for longer.
        if (record.keepUntilMs > nowMs) continue;
        for (const tag of [...record.tags, REVOKED]) index.removeSync([tag, record.order]);
        for (const key of record.counters) counters.removeSync(key);
        records.removeSync(record.id);
      }
      const keys = takeExpired(this.tables, "counters", nowMs, PRUNE_BATCH);
      for (const key of keys) counters.removeSync(key);
      return Math.max(orders.length, ids.length, keys.length) === PRUNE_BATCH;
    });
  }
}
