// The names and ids of all signed credentials, in memory, since no store can look for a part of a text. It is made from
// the records themselves, so it also has those that an older release stored or a backup brought back.
//
// A record's name never changes. So a block is read again only if its range of the store's index has another size.
import { setImmediate } from "node:timers/promises";
import { type CredentialRecord, EVERY_RECORD, type RecordStore } from "../../store/ports/records.ts";
import { DerivedIndex } from "../../store/sync/derived-index.ts";

const BLOCK_RECORDS = 500;

/** It covers the orders from its own `from` until the next newer block's. */
interface Block {
  from: string;
  count: number;
  /** A line for each record, the newest first: its order, a space and its name. */
  text: string;
}

const toLine = ({ order, name }: CredentialRecord): string => `${order} ${name.replaceAll("\n", " ")}`;

export class NameIndex extends DerivedIndex {
  /** The newest first. */
  #blocks: Block[] = [];

  constructor(private readonly records: RecordStore) {
    super();
  }

  /** The orders of the records whose name or id may contain this text, which is in lower case. The newest first. */
  async find(text: string): Promise<string[]> {
    await this.catchUp();
    const has = (lines: string): boolean => lines.toLowerCase().includes(text);
    return this.#blocks
      .filter((block) => has(block.text))
      .flatMap((block) => block.text.split("\n").filter((line) => has(line.slice(line.indexOf(":") + 1))))
      .map((line) => line.slice(0, line.indexOf(" ")));
  }

  protected async run(): Promise<void> {
    // Small new blocks are read together again, so that they grow to full size.
    const [newest, second] = this.#blocks;
    const isSmall = newest && second && Math.min(newest.count, second.count) < BLOCK_RECORDS;
    const blocks = this.#blocks.slice(isSmall ? 1 : 0);
    const before = (at: number): string => blocks[at - 1]?.from ?? "";
    const counts = await Promise.all(blocks.map(({ from }, at) => this.records.count(EVERY_RECORD, from, before(at))));
    const current: Block[] = [];
    for (const [at, block] of blocks.entries()) {
      // In the newest block, a new record may have made up for a deleted one.
      const isSame = at > 0 && counts[at] === block.count;
      current.push(...(isSame ? [block] : await this.#read(block.from, before(at))));
    }
    // What is older than every block, which at first is everything.
    current.push(...(await this.#read("", blocks.at(-1)?.from ?? "")));
    this.#blocks = current;
  }

  async #read(from: string, before: string): Promise<Block[]> {
    const blocks: Block[] = [];
    for (let isFull = true; isFull && !this.stopped; await setImmediate()) {
      const page = await this.records.page(EVERY_RECORD, blocks.at(-1)?.from ?? before, BLOCK_RECORDS);
      const within = page.filter(({ order }) => order >= from);
      const oldest = within.at(-1);
      if (oldest) blocks.push({ from: oldest.order, count: within.length, text: within.map(toLine).join("\n") });
      isFull = within.length === BLOCK_RECORDS;
    }
    return blocks;
  }
}
