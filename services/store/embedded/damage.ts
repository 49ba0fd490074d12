// LMDB trusts its file: it takes an empty one for a new store, and a page past the end kills the process with SIGBUS.
// So every page that is in use is read here first, without a mapping. The file's size alone would not do, since a sound
// file may end before its last free pages. The offsets are those of `mdb.c` on a 64-bit, little-endian machine.
import { closeSync, existsSync, fstatSync, openSync, readSync } from "node:fs";
import { endianness } from "node:os";
import { join } from "node:path";

export const DATA_FILE = "data.mdb";
export const LOCK_FILE = "lock.mdb";

const KNOWN_LAYOUT = endianness() === "LE" && process.arch.endsWith("64");
const MAGIC = 0xbeefc0de;
const PAGE = { flags: 18, lower: 20, body: 24, branch: 1, leaf: 2, overflow: 4 };
const META = { magic: 24, freeTree: 48, mainTree: 96, transaction: 152, bytes: 160 };
const TREE = { entries: 32, root: 40, bytes: 48 };
const NODE = { flags: 4, keyBytes: 6, key: 8, inOverflow: 1, isTree: 2 };
const NO_PAGE = 2n ** 64n - 1n;
const MAX_DEPTH = 32;

class Damage extends Error {}
const GARBLED = new Damage("is garbled");

class DataFile {
  readonly #pageBytes: number;

  constructor(private readonly descriptor: number) {
    const first = this.#read(0, META.bytes);
    if (first.readUInt32LE(META.magic) !== MAGIC) throw new Damage("is not a database");
    this.#pageBytes = first.readUInt32LE(META.freeTree);
  }

  #read(position: number, bytes: number): Buffer {
    if (position + bytes > fstatSync(this.descriptor).size) throw new Damage("is cut short");
    const buffer = Buffer.allocUnsafe(bytes);
    readSync(this.descriptor, buffer, 0, bytes, position);
    return buffer;
  }

  /** The newer of the two meta pages, which holds the roots of the trees. */
  head(): Buffer {
    const [a, b] = [this.#read(0, META.bytes), this.#read(this.#pageBytes, META.bytes)];
    if (b.readUInt32LE(META.magic) !== MAGIC) throw GARBLED;
    return a.readBigUInt64LE(META.transaction) >= b.readBigUInt64LE(META.transaction) ? a : b;
  }

  checkTree(tree: Buffer, holdsJson: boolean): void {
    const root = tree.readBigUInt64LE(TREE.root);
    const entries = root === NO_PAGE ? 0 : this.#countEntries(Number(root), holdsJson, 0);
    if (holdsJson && BigInt(entries) !== tree.readBigUInt64LE(TREE.entries)) throw GARBLED;
  }

  #page(number: number, kinds: number, bytes = this.#pageBytes): Buffer {
    const page = this.#read(number * this.#pageBytes, bytes);
    if (Number(page.readBigUInt64LE(0)) !== number || !(page.readUInt16LE(PAGE.flags) & kinds)) throw GARBLED;
    return page;
  }

  #countEntries(number: number, holdsJson: boolean, depth: number): number {
    if (depth > MAX_DEPTH) throw GARBLED;
    const page = this.#page(number, PAGE.branch | PAGE.leaf);
    let entries = 0;
    for (let offset = 0; offset < page.readUInt16LE(PAGE.lower); offset += 2) {
      const node = page.subarray(PAGE.body + page.readUInt16LE(PAGE.body + offset));
      if (page.readUInt16LE(PAGE.flags) & PAGE.branch)
        entries += this.#countEntries(node.readUIntLE(0, 6), holdsJson, depth + 1);
      else {
        this.#checkValue(node, holdsJson);
        entries++;
      }
    }
    return entries;
  }

  #checkValue(node: Buffer, isJson: boolean): void {
    const [bytes, flags] = [node.readUInt32LE(0), node.readUInt16LE(NODE.flags)];
    const data = node.subarray(NODE.key + node.readUInt16LE(NODE.keyBytes));
    const value =
      flags & NODE.inOverflow
        ? this.#page(Number(data.readBigUInt64LE(0)), PAGE.overflow, PAGE.body + bytes).subarray(PAGE.body)
        : data.subarray(0, bytes);
    if (flags & NODE.isTree) this.checkTree(value, true);
    // Pages have no checksum, but our values are text, which is never empty and has no zero byte.
    else if (value.length < bytes || (isJson && (bytes === 0 || value.includes(0)))) throw GARBLED;
  }
}

function check(descriptor: number): void {
  if (fstatSync(descriptor).size === 0) throw new Damage("is empty");
  if (!KNOWN_LAYOUT) return;
  const file = new DataFile(descriptor);
  const head = file.head();
  try {
    for (const at of [META.freeTree, META.mainTree]) file.checkTree(head.subarray(at, at + TREE.bytes), false);
  } catch (error) {
    // A process that has written meanwhile may have reused these pages.
    if (file.head().equals(head)) throw error instanceof RangeError ? GARBLED : error;
  }
}

/** Describes the damage to the store in this folder. Returns undefined if it is sound or does not exist yet. */
export function findDamage(folder: string): string | undefined {
  const path = join(folder, DATA_FILE);
  if (!existsSync(path))
    return existsSync(join(folder, LOCK_FILE)) ? `${DATA_FILE} is missing, though ${LOCK_FILE} is there` : undefined;
  const descriptor = openSync(path, "r");
  try {
    check(descriptor);
    return undefined;
  } catch (error) {
    if (error instanceof Damage) return `${DATA_FILE} ${error.message}`;
    throw error;
  } finally {
    closeSync(descriptor);
  }
}
