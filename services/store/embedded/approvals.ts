// The table `approvals` has these keys: `record, <id>`; `request, <id>` and `answer, <id>`; `marks, <id>` (its
// dedupe keys); `mark, <dedupe key>` (the id); and `index, <tag>, <order>`. In `ends`, `<id> content` stands for its
// request and answer.
import { EventEmitter } from "node:events";
import {
  type ApprovalStore,
  type ContentPart,
  type Contents,
  MAX_DEDUPE_KEYS,
  type NewApproval,
  type StoredApproval,
} from "../ports/approvals.ts";
import { PRUNE_BATCH } from "../ports/batches.ts";
import { LAST, type Tables, takeExpired, transact } from "./tables.ts";

export class EmbeddedApprovals implements ApprovalStore {
  readonly #listeners = new EventEmitter();

  /** A copy of the file has the epoch of the original, but is always opened anew. */
  constructor(
    private readonly tables: Tables,
    readonly trustedSinceMs: number,
  ) {}

  #value<Value>(...key: string[]): Value | undefined {
    return this.tables.approvals.get(key) as Value | undefined;
  }

  /** Another process on the same folder may have written. */
  async #read<Value>(...key: string[]): Promise<Value | undefined> {
    this.tables.root.resetReadTxn();
    return this.#value(...key);
  }

  #unindex({ id, order, tags, contentUntilMs, keepUntilMs }: StoredApproval): void {
    const { approvals, ends } = this.tables;
    for (const tag of tags) approvals.removeSync(["index", tag, order]);
    ends.removeSync(["approvals", contentUntilMs, `${id} content`]);
    ends.removeSync(["approvals", keepUntilMs, id]);
  }

  #put(record: StoredApproval): void {
    const { approvals, ends } = this.tables;
    approvals.putSync(["record", record.id], record);
    for (const tag of record.tags) approvals.putSync(["index", tag, record.order], true);
    ends.putSync(["approvals", record.contentUntilMs, `${record.id} content`], true);
    ends.putSync(["approvals", record.keepUntilMs, record.id], true);
  }

  #addDedupeKey(id: string, key: string): void {
    const keys = this.#value<string[]>("marks", id) ?? [];
    if (keys.length >= MAX_DEDUPE_KEYS || keys.includes(key)) return;
    this.tables.approvals.putSync(["marks", id], [...keys, key]);
    this.tables.approvals.putSync(["mark", key], id);
  }

  /** Every process that uses the folder is on this machine. */
  async now(): Promise<number> {
    return Date.now();
  }

  add({ record, request, dedupeKeys, replaces, quota }: NewApproval): ReturnType<ApprovalStore["add"]> {
    const { approvals } = this.tables;
    return transact(this.tables, () => {
      if (this.#value("mark", dedupeKeys[0] as string) !== replaces) return "raced";
      if (this.#count(quota.tag) >= quota.most) return "full";
      this.#put(record);
      approvals.putSync(["request", record.id], request);
      for (const key of dedupeKeys) this.#addDedupeKey(record.id, key);
      return "added";
    });
  }

  async replace(record: StoredApproval, contents: Contents = {}): Promise<boolean> {
    const replaced = await transact(this.tables, () => {
      const old = this.#value<StoredApproval>("record", record.id);
      if (old?.version !== record.version - 1) return false;
      this.#unindex(old);
      this.#put(record);
      for (const [part, text] of Object.entries(contents))
        if (text) this.tables.approvals.putSync([part, record.id], text);
      return true;
    });
    if (replaced) this.#listeners.emit("change");
    return replaced;
  }

  addDedupeKey(id: string, key: string): Promise<void> {
    return transact(this.tables, () => void (this.#value("record", id) && this.#addDedupeKey(id, key)));
  }

  find(dedupeKeys: readonly string[]): Promise<(string | undefined)[]> {
    return Promise.all(dedupeKeys.map((key) => this.#read<string>("mark", key)));
  }

  get(id: string): Promise<StoredApproval | undefined> {
    return this.#read("record", id);
  }

  content(id: string, part: ContentPart): Promise<string | undefined> {
    return this.#read(part, id);
  }

  async orders(tag: string, from: string, limit: number, oldestFirst = false): Promise<string[]> {
    this.tables.root.resetReadTxn();
    const [first, last] = oldestFirst ? ["", LAST] : [LAST, ""];
    const range = { start: ["index", tag, from || first], end: ["index", tag, last], exclusiveStart: true, limit };
    return [...this.tables.approvals.getKeys({ ...range, reverse: !oldestFirst })].map((key) => key[2] as string);
  }

  #count(tag: string): number {
    return this.tables.approvals.getKeysCount({ start: ["index", tag], end: ["index", tag, LAST] });
  }

  async count(tag: string): Promise<number> {
    this.tables.root.resetReadTxn();
    return this.#count(tag);
  }

  #drop(id: string): void {
    const { approvals } = this.tables;
    const record = this.#value<StoredApproval>("record", id);
    if (record) this.#unindex(record);
    for (const key of this.#value<string[]>("marks", id) ?? [])
      if (this.#value("mark", key) === id) approvals.removeSync(["mark", key]);
    for (const part of ["marks", "record"]) approvals.removeSync([part, id]);
  }

  prune(nowMs: number): Promise<boolean> {
    return transact(this.tables, () => {
      const ended = takeExpired(this.tables, "approvals", nowMs, PRUNE_BATCH);
      for (const [id = "", isContent] of ended.map((key) => key.split(" "))) {
        for (const part of ["request", "answer"]) this.tables.approvals.removeSync([part, id]);
        if (!isContent) this.#drop(id);
      }
      return ended.length === PRUNE_BATCH;
    });
  }

  watch(listener: () => void): () => void {
    this.#listeners.on("change", listener);
    return () => this.#listeners.off("change", listener);
  }
}
