// lua/shared/activity.lua describes the keys.
import { type Category, firstIdAt } from "../../core/activity/entry.ts";
import {
  type ActivityStore,
  type AddResult,
  NO_PROGRESS,
  type Retention,
  type SilentWriter,
  type Span,
  type StoredLine,
  type Writer,
} from "../ports/activity.ts";
import type { Connection } from "./connection.ts";
import { LUA_CONSTANTS } from "./lua-constants.ts";
import { loadScript } from "./script.ts";

const ADD = loadScript("activity/add");
const MARK_REPORTED = loadScript("activity/mark-reported");
const PRUNE = loadScript("activity/prune");
const SEARCH = loadScript("activity/search");
const SILENT_WRITERS = loadScript("activity/silent-writers");

export class RedisActivity implements ActivityStore {
  readonly batchLines = LUA_CONSTANTS.ACTIVITY_BATCH_LINES;

  constructor(private readonly connection: Connection) {}

  async add(lines: readonly StoredLine[], writer?: Writer): Promise<AddResult> {
    const expected = writer?.expected ?? NO_PROGRESS;
    const [limit, lost, total, seenAtMs] = await this.connection.script<[number, number, number, number]>(ADD, [
      writer?.id ?? "",
      writer?.total ?? 0,
      expected.total,
      expected.seenAtMs,
      ...lines.flatMap(({ category, line }) => [category, line]),
    ]);
    return { limit, hasLostData: lost === 1, progress: { total, seenAtMs } };
  }

  page(category: Category, { word, from, before }: Span, limit: number): Promise<string[]> {
    if (word) return this.connection.script(SEARCH, [category, word, from, before, limit]);
    const key = `${this.connection.prefix}activity:shelf:${category}`;
    return this.connection.run((client) => client.zrevrangebylex(key, `(${before}`, `[${from}`, "LIMIT", 0, limit));
  }

  /** Uses the earlier of the two clocks, so that one that runs ahead drops nothing too soon. */
  async prune({ limit, retentionMs }: Retention, nowMs: number): Promise<boolean> {
    const [seconds, microseconds] = await this.connection.run((client) => client.time());
    const before = firstIdAt(Math.min(nowMs, Number(seconds) * 1000 + Number(microseconds) / 1000) - retentionMs);
    return (await this.connection.script<number>(PRUNE, [limit, before])) === 1;
  }

  async newestDropped(category: Category): Promise<string> {
    const key = `${this.connection.prefix}activity:retention`;
    return (await this.connection.run((client) => client.hget(key, `dropped:${category}`))) ?? "";
  }

  async removeWriter(id: string): Promise<void> {
    await this.connection.run((client) => client.hdel(`${this.connection.prefix}activity:writers`, id));
  }

  async silentWriters(silentMs: number): Promise<SilentWriter[]> {
    const silent = await this.connection.script<[string, string][]>(SILENT_WRITERS, [silentMs]);
    return silent.map(([id, seenAtMs]) => ({ id, seenAtMs: Number(seenAtMs) }));
  }

  async markReported({ id, seenAtMs }: SilentWriter): Promise<void> {
    await this.connection.script(MARK_REPORTED, [id, seenAtMs]);
  }
}
