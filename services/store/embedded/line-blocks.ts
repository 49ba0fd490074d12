// A category's lines are kept in blocks, in order. A block holds the lines from its key up to the next block's. There is
// no index: a search looks through the blocks' bytes, which is quick, while an index would dirty a page for each word.
import { setImmediate as nextTurn } from "node:timers/promises";
import { type Category, indexedWords, lineCount, lineId } from "../../core/activity/entry.ts";
import type { Span } from "../ports/activity.ts";
import { batches } from "../ports/batches.ts";
import { LAST, type Tables } from "./tables.ts";

const BLOCK_LINES = 100;
/** Under `serve`, a long search shares its thread with payments. */
const BLOCKS_IN_A_TURN = 100;

const byId = (a: string, b: string): number => Number(lineId(a) > lineId(b)) - Number(lineId(a) < lineId(b));

/** The lines of one category. Call `add` and `dropOldest` inside a transaction. */
export class LineBlocks {
  constructor(
    private readonly tables: Tables,
    private readonly category: Category,
  ) {}

  get size(): number {
    return (this.tables.meta.get(`activity-size:${this.category}`) as number | undefined) ?? 0;
  }

  get newestDropped(): string {
    return (this.tables.meta.get(`activity-dropped:${this.category}`) as string | undefined) ?? "";
  }

  #grow(by: number): void {
    if (by !== 0) this.tables.meta.putSync(`activity-size:${this.category}`, this.size + by);
  }

  /** The keys of the blocks that start at `from` or before, the last first. */
  #keysDown(from: string, limit: number, exclusiveStart = false): string[] {
    const range = { start: [this.category, from], end: [this.category, ""], reverse: true, exclusiveStart, limit };
    return [...this.tables.activity.getKeys(range)].map(([, key]) => key);
  }

  #keyAfter(key: string): string | undefined {
    const range = { start: [this.category, key], end: [this.category, LAST], exclusiveStart: true, limit: 1 };
    return [...this.tables.activity.getKeys(range)][0]?.[1];
  }

  /** The buffer is valid only until the next read. */
  #readBytes(key: string): Buffer | undefined {
    const bytes = this.tables.activity.getBinaryFast([this.category, key]);
    return bytes?.subarray(0, bytes.length);
  }

  #readLines(key: string | undefined): string[] {
    return (key && this.#readBytes(key)?.toString().split("\n")) || [];
  }

  #replace(key: string | undefined, lines: readonly string[]): void {
    const { activity } = this.tables;
    if (key) activity.removeSync([this.category, key]);
    for (const block of batches(lines, BLOCK_LINES))
      activity.putSync([this.category, lineId(block[0] as string)], Buffer.from(block.join("\n")));
  }

  add(added: readonly string[]): void {
    for (const rest = added.toSorted(byId); rest.length > 0; ) {
      const id = lineId(rest[0] as string);
      const key = this.#keysDown(id, 1)[0] ?? this.#keyAfter(id);
      const next = (key && this.#keyAfter(key)) || LAST;
      const old = this.#readLines(key);
      const lines: string[] = [];
      for (const line of [...old, ...rest.splice(0, rest.findLastIndex((each) => each < next) + 1)].sort(byId)) {
        const previous = lines.at(-1);
        if (!previous?.startsWith(lineId(line))) lines.push(line);
        else if (lineCount(line) > lineCount(previous)) lines[lines.length - 1] = line;
      }
      this.#replace(key, lines);
      this.#grow(lines.length - old.length);
    }
  }

  /** Drops up to `maxDropped` of the lines that are beyond `limit` or before an id, and returns their ids. */
  dropOldest(limit: number, before: string, maxDropped: number): string[] {
    const over = this.size - limit;
    const dropped: string[] = [];
    for (let key = this.#keyAfter(""); key && dropped.length < maxDropped; key = this.#keyAfter("")) {
      if (dropped.length >= over && key >= before) break;
      const lines = this.#readLines(key);
      const wanted = Math.max(over - dropped.length, lines.findLastIndex((line) => line < before) + 1);
      dropped.push(...lines.splice(0, Math.min(wanted, maxDropped - dropped.length)).map(lineId));
      this.#replace(key, lines);
    }
    this.#grow(-dropped.length);
    const newest = dropped.at(-1) ?? "";
    if (newest > this.newestDropped) this.tables.meta.putSync(`activity-dropped:${this.category}`, newest);
    return dropped;
  }

  async page({ word, from, before }: Span, limit: number): Promise<string[]> {
    const needle = Buffer.from(word ?? "");
    const found: string[] = [];
    for (let end: string | undefined = before; end !== undefined && end > from; ) {
      await nextTurn();
      const keys = this.#keysDown(end, BLOCKS_IN_A_TURN, true);
      for (const key of keys) {
        const bytes = this.#readBytes(key);
        for (const line of bytes?.includes(needle) ? bytes.toString().split("\n").reverse() : []) {
          if (line >= end || line < from || (word && !(line.includes(word) && indexedWords(line).includes(word))))
            continue;
          if (found.push(line) === limit) return found;
        }
        if (key <= from) return found;
      }
      end = keys.at(-1);
    }
    return found;
  }
}
