/** The length of a credential's id. A shorter one is padded with zeros. */
const ID_CHARS = 25;
const FIRST_SLOTS = 16;
const MAX_LOAD = 0.75;

/** An open-addressing table. A slot that was never used has no id; one whose entry was dropped has version 0. */
class Shard {
  readonly ids: Buffer;
  readonly versions: Uint32Array;
  usedSlots = 0;

  constructor(slots: number) {
    this.ids = Buffer.alloc(slots * ID_CHARS);
    this.versions = new Uint32Array(slots);
  }

  /** The slot that has the id, or else the free one where it belongs. */
  findSlot(id: string): number {
    let hash = 0;
    for (let at = 0; at < id.length; at++) hash = Math.imul(hash ^ id.charCodeAt(at), 0x01000193);
    const last = this.versions.length - 1;
    for (let slot = (hash >>> 7) & last; ; slot = (slot + 1) & last) {
      let same = 0;
      while (same < ID_CHARS && this.ids[slot * ID_CHARS + same] === (same < id.length ? id.charCodeAt(same) : 0))
        same++;
      if (same === ID_CHARS || this.ids[slot * ID_CHARS] === 0) return slot;
    }
  }

  /** Keeps the higher version, and says whether the id is new. */
  raise(id: string, version: number): boolean {
    const slot = this.findSlot(id);
    const known = this.versions[slot] as number;
    if (this.ids[slot * ID_CHARS] === 0) {
      for (let at = 0; at < id.length; at++) this.ids[slot * ID_CHARS + at] = id.charCodeAt(at);
      this.usedSlots++;
    }
    this.versions[slot] = Math.max(known, version);
    return known === 0;
  }

  *entries(): Generator<[id: string, version: number]> {
    for (let slot = 0; slot < this.versions.length; slot++) {
      const version = this.versions[slot] as number;
      if (version > 0)
        yield [this.ids.toString("latin1", slot * ID_CHARS, (slot + 1) * ID_CHARS).replace(/\0+$/, ""), version];
    }
  }

  /** A copy without the dropped entries, with room for as many again. */
  rebuilt(): Shard {
    const live = this.versions.reduce((count, version) => count + Math.sign(version), 0);
    const shard = new Shard(Math.max(FIRST_SLOTS, 2 ** Math.ceil(Math.log2(2 * live))));
    for (const [id, version] of this.entries()) shard.raise(id, version);
    return shard;
  }
}

/**
 * The revoked ids and their versions. There may be millions, and in a Map the garbage collector would visit each of
 * them again and again at every request's expense; here they are outside the heap. Shards keep each rebuild short.
 */
export class RevokedIds {
  size = 0;
  readonly #shards = new Map<number, Shard>();

  has(id: string): boolean {
    const shard = this.#shards.get(id.charCodeAt(id.length - 1));
    return shard !== undefined && shard.versions[shard.findSlot(id)] !== 0;
  }

  raise(id: string, version: number): void {
    const key = id.charCodeAt(id.length - 1);
    let shard = this.#shards.get(key);
    if (!shard || shard.usedSlots >= shard.versions.length * MAX_LOAD) {
      shard = shard?.rebuilt() ?? new Shard(FIRST_SLOTS);
      this.#shards.set(key, shard);
    }
    if (shard.raise(id, version)) this.size++;
  }

  dropBelow(version: number): void {
    for (const { versions } of this.#shards.values()) {
      for (let slot = 0; slot < versions.length; slot++) {
        if (versions[slot] === 0 || (versions[slot] as number) >= version) continue;
        versions[slot] = 0;
        this.size--;
      }
    }
  }

  *entries(): Generator<[id: string, version: number]> {
    for (const shard of this.#shards.values()) yield* shard.entries();
  }
}
