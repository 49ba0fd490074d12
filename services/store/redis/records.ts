// lua/shared/records.lua describes the keys.
import { PRUNE_BATCH } from "../ports/batches.ts";
import type { Position } from "../ports/feed.ts";
import { type CredentialRecord, EXPIRING_PAGE, type RecordStore } from "../ports/records.ts";
import { START } from "../ports/scan.ts";
import type { Connection } from "./connection.ts";
import { loadScript } from "./script.ts";

const EXPIRING = loadScript("records/expiring");
const MARK_REVOKED = loadScript("records/mark-revoked");
const PAGE = loadScript("records/page");
const PRUNE = loadScript("records/prune");
const PUT = loadScript("records/put");

export class RedisRecords implements RecordStore {
  constructor(private readonly connection: Connection) {}

  async put(record: CredentialRecord): Promise<void> {
    await this.connection.script(PUT, [
      record.id,
      JSON.stringify(record),
      record.order,
      record.keepUntilMs,
      record.expireTimeMs,
      ...record.tags,
    ]);
  }

  async get(id: string): Promise<CredentialRecord | undefined> {
    const json = await this.connection.run((client) => client.hget(`${this.connection.prefix}records`, id));
    return json === null ? undefined : JSON.parse(json);
  }

  async page(tag: string, before: string, limit: number): Promise<CredentialRecord[]> {
    const page = await this.connection.script<string[]>(PAGE, [tag, before ? `(${before}` : "+", limit]);
    return page.map((json) => JSON.parse(json));
  }

  orders(tag: string, before: string, limit: number): Promise<string[]> {
    const index = `${this.connection.prefix}index:${tag}`;
    return this.connection.run((client) =>
      client.zrevrangebylex(index, before ? `(${before}` : "+", "-", "LIMIT", 0, limit),
    );
  }

  count(tag: string, from: string, before: string): Promise<number> {
    const index = `${this.connection.prefix}index:${tag}`;
    return this.connection.run((client) => client.zlexcount(index, `[${from}`, before ? `(${before}` : "+"));
  }

  async *expiring(afterMs: number, untilMs: number): AsyncGenerator<string[]> {
    for (let fromMs = afterMs; fromMs < untilMs; ) {
      const [orders, reachMs] = await this.connection.script<[string[], string]>(EXPIRING, [
        fromMs,
        untilMs,
        EXPIRING_PAGE,
      ]);
      if (orders.length > 0) yield orders;
      fromMs = Number(reachMs);
    }
  }

  async markRevoked(records: readonly CredentialRecord[]): Promise<void> {
    if (records.length > 0)
      await this.connection.script(
        MARK_REVOKED,
        records.flatMap(({ id, order }) => [id, order]),
      );
  }

  async revokedUpTo(): Promise<Position> {
    const json = await this.connection.run((client) => client.get(`${this.connection.prefix}revoked-up-to`));
    return json === null ? START : JSON.parse(json);
  }

  async setRevokedUpTo(position: Position): Promise<void> {
    await this.connection.run((client) =>
      client.set(`${this.connection.prefix}revoked-up-to`, JSON.stringify(position)),
    );
  }

  async prune(nowMs: number): Promise<boolean> {
    return (await this.connection.script<number>(PRUNE, [nowMs])) === PRUNE_BATCH;
  }
}
