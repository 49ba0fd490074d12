// lua/shared/approvals.lua describes the keys.
import { parseJson } from "../../core/objects/object.ts";
import type { ApprovalStore, ContentPart, Contents, NewApproval, StoredApproval } from "../ports/approvals.ts";
import { PRUNE_BATCH } from "../ports/batches.ts";
import type { Connection } from "./connection.ts";
import { loadScript } from "./script.ts";
import type { WakeUps } from "./wake-ups.ts";

const ADD = loadScript("approvals/add");
const ADD_DEDUPE_KEY = loadScript("approvals/add-dedupe-key");
const NOW = loadScript("approvals/now");
const PRUNE = loadScript("approvals/prune");
const REPLACE = loadScript("approvals/replace");

export class RedisApprovals implements ApprovalStore {
  /** A Redis that restarts or is replaced begins a new epoch. */
  readonly trustedSinceMs = 0;

  constructor(
    private readonly connection: Connection,
    private readonly wakeUps: WakeUps,
  ) {}

  now(): Promise<number> {
    return this.connection.script(NOW, []);
  }

  add({ record, request, dedupeKeys, replaces = "", quota }: NewApproval): ReturnType<ApprovalStore["add"]> {
    const args = [record.id, JSON.stringify(record), request, replaces, quota.tag, quota.most, ...dedupeKeys];
    return this.connection.script(ADD, args);
  }

  async replace(record: StoredApproval, { answer = "", request = "" }: Contents = {}): Promise<boolean> {
    const args = [record.id, JSON.stringify(record), record.version, answer, request];
    return (await this.connection.script(REPLACE, args)) === 1;
  }

  async addDedupeKey(id: string, key: string): Promise<void> {
    await this.connection.script(ADD_DEDUPE_KEY, [id, key]);
  }

  async find(dedupeKeys: readonly string[]): Promise<(string | undefined)[]> {
    const ids = await this.connection.run((client) =>
      client.hmget(`${this.connection.prefix}approval-marks`, ...dedupeKeys),
    );
    return ids.map((id) => id ?? undefined);
  }

  async #field(key: string, field: string): Promise<string | undefined> {
    return (await this.connection.run((client) => client.hget(this.connection.prefix + key, field))) ?? undefined;
  }

  async get(id: string): Promise<StoredApproval | undefined> {
    const json = await this.#field("approvals", id);
    return (parseJson(json ?? "") ?? undefined) as StoredApproval | undefined;
  }

  content(id: string, part: ContentPart): Promise<string | undefined> {
    return this.#field("approval-contents", `${id} ${part}`);
  }

  #index(tag: string): string {
    return `${this.connection.prefix}approval-index:${tag}`;
  }

  orders(tag: string, from: string, limit: number, oldestFirst = false): Promise<string[]> {
    return this.connection.run((client) =>
      oldestFirst
        ? client.zrangebylex(this.#index(tag), from ? `(${from}` : "-", "+", "LIMIT", 0, limit)
        : client.zrevrangebylex(this.#index(tag), from ? `(${from}` : "+", "-", "LIMIT", 0, limit),
    );
  }

  count(tag: string): Promise<number> {
    return this.connection.run((client) => client.zcard(this.#index(tag)));
  }

  async prune(nowMs: number): Promise<boolean> {
    return (await this.connection.script<number>(PRUNE, [nowMs])) === PRUNE_BATCH;
  }

  watch(listener: () => void): () => void {
    return this.wakeUps.watch("approvals", listener);
  }
}
