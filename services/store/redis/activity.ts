import { firstIdAt, type Shelf } from "../../core/activity/entry.ts";
import type { ActivityStore, Receipt, Retention, Shelved, Silence, Span, Writer } from "../ports/activity.ts";
import { ADD, BATCH_LINES, PRUNE, SEARCH, TAKE_SILENT } from "./activity-scripts.ts";
import type { Connection } from "./connection.ts";

export class RedisActivity implements ActivityStore {
  readonly batchLines = BATCH_LINES;

  constructor(private readonly connection: Connection) {}

  add(lines: readonly Shelved[], writer?: Writer): Promise<Receipt> {
    const pairs = lines.flatMap(({ shelf, line }) => [shelf, line]);
    return this.connection.script(ADD, [writer?.id ?? "", writer?.total ?? 0, ...pairs]);
  }

  page(shelf: Shelf, { word, from, before }: Span, limit: number): Promise<string[]> {
    if (word) return this.connection.script(SEARCH, [shelf, word, from, before, limit]);
    const key = `${this.connection.prefix}activity:shelf:${shelf}`;
    return this.connection.run((client) => client.zrevrangebylex(key, `(${before}`, `[${from}`, "LIMIT", 0, limit));
  }

  /** The earlier clock counts, so one that runs ahead drops nothing. */
  async prune({ limit, retentionMs }: Retention, nowMs: number): Promise<boolean> {
    const [seconds, microseconds] = await this.connection.run((client) => client.time());
    const before = firstIdAt(Math.min(nowMs, Number(seconds) * 1000 + Number(microseconds) / 1000) - retentionMs);
    return (await this.connection.script<number>(PRUNE, [limit, before])) === 1;
  }

  async dismiss(writerId: string): Promise<void> {
    await this.connection.run((client) => client.hdel(`${this.connection.prefix}activity:writers`, writerId));
  }

  async takeSilent(silentMs: number): Promise<Silence[]> {
    const silent = await this.connection.script<[string, string][]>(TAKE_SILENT, [silentMs]);
    return silent.map(([id, seen]) => ({ id, lastSeenMs: Number(seen) }));
  }
}
