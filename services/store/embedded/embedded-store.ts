import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, statfsSync } from "node:fs";
import { join } from "node:path";
import { open, type RootDatabase } from "lmdb";
import { MIB } from "../../core/limits.ts";
import { EMPTY_STORE, newerFormat, STORE_FORMAT, type Store, StoreError } from "../ports/store.ts";
import { EmbeddedActivity } from "./activity.ts";
import { EmbeddedApprovals } from "./approvals.ts";
import { EmbeddedCounters } from "./counters.ts";
import { DATA_FILE, damageIn, LOCK_FILE } from "./damage.ts";
import { EmbeddedFeed } from "./feed.ts";
import { EmbeddedRecords } from "./records.ts";
import { openTables, transact } from "./tables.ts";

export class DamagedStore extends StoreError {
  constructor(
    readonly folder: string,
    damage: string,
  ) {
    super(
      `the store in ${folder} is damaged: ${damage}. Stop whatever uses it, run \`stripe-proxy restore BACKUP --data-dir ${folder}\`, and repeat the later revocations from the audit log. With no backup, delete ${DATA_FILE} and ${LOCK_FILE} and change --secret and the Stripe key, or revoked credentials will work again.`,
    );
  }
}

/** LMDB would die of SIGBUS, and leave an empty file that passes for a damaged store. */
function checkRoomForNewStore(folder: string): void {
  if (existsSync(join(folder, DATA_FILE))) return;
  const { blocks, bfree, bavail, bsize } = statfsSync(folder);
  // Some file systems report no size at all, and root may use the blocks that are held back.
  if (blocks > 0 && (process.getuid?.() === 0 ? bfree : bavail) * bsize < MIB)
    throw new Error("its disk is full. A new store needs 1 MiB.");
}

function openFolder(folder: string): RootDatabase {
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const damage = damageIn(folder);
    if (damage) throw new DamagedStore(folder, damage);
    checkRoomForNewStore(folder);
    // Without overlapping sync, a write is on disk when its promise resolves. Batching by event turn makes
    // a promise that nobody is given, whose rejection on a full disk would end the process.
    return open({ path: folder, noSubdir: false, overlappingSync: false, eventTurnBatching: false, maxDbs: 32 });
  } catch (error) {
    if (error instanceof DamagedStore) throw error;
    throw new StoreError(`the data folder ${folder} cannot be opened: ${(error as Error).message}`);
  }
}

export async function openEmbeddedStore(folder: string, clock: () => number = Date.now): Promise<Store> {
  const root = openFolder(folder);
  const format = root.openDB({ name: "meta", encoding: "json" }).get("format");
  if (format !== undefined && format !== STORE_FORMAT) {
    await root.close();
    throw new StoreError(`${folder}: ${newerFormat(format)}`);
  }
  const tables = openTables(root);
  await transact(tables, () => {
    if (tables.meta.doesExist("format")) return;
    for (const [key, value] of Object.entries({ format: STORE_FORMAT, epoch: randomUUID(), revision: 0 }))
      tables.meta.putSync(key, value);
  });
  return {
    feed: new EmbeddedFeed(tables, clock),
    records: new EmbeddedRecords(tables),
    counters: new EmbeddedCounters(tables, clock),
    activity: new EmbeddedActivity(tables, clock),
    approvals: new EmbeddedApprovals(tables, clock()),
    warnings: async () =>
      tables.meta.get("revision") === 0 && tables.records.getKeysCount({ limit: 1 }) === 0
        ? [`${folder}: ${EMPTY_STORE} Keep this folder on a disk that lasts; in a container, on a volume.`]
        : [],
    close: () => root.close(),
  };
}
