import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { open, type RootDatabase } from "lmdb";
import { MIB } from "../../core/limits.ts";
import { EMPTY_STORE, newerFormat, STORE_FORMAT, type Store, StoreError } from "../ports/store.ts";
import { EmbeddedActivity } from "./activity.ts";
import { EmbeddedApprovals } from "./approvals.ts";
import { EmbeddedCounters } from "./counters.ts";
import { DATA_FILE, findDamage, LOCK_FILE } from "./damage.ts";
import { diskHasRoom } from "./disk.ts";
import { EmbeddedFeed } from "./feed.ts";
import { isProcessIdTaken, waitNotice, withWaitNotice } from "./lock.ts";
import { EmbeddedRecords } from "./records.ts";
import { openTables, type Tables, transact } from "./tables.ts";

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

function openFolder(folder: string): RootDatabase {
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const damage = findDamage(folder);
    if (damage) throw new DamagedStore(folder, damage);
    // LMDB would die of SIGBUS, and leave an empty file that looks like a damaged store.
    if (!existsSync(join(folder, DATA_FILE)) && !diskHasRoom(folder, MIB))
      throw new Error("its disk is full. A new store needs 1 MiB.");
    // Without overlapping sync, a write is on disk when its promise resolves. Batching by event turn makes
    // an internal promise, whose unhandled rejection on a full disk would end the process.
    return open({ path: folder, noSubdir: false, overlappingSync: false, eventTurnBatching: false, maxDbs: 32 });
  } catch (error) {
    if (error instanceof DamagedStore) throw error;
    throw new StoreError(`the data folder ${folder} cannot be opened: ${(error as Error).message}`);
  }
}

function openChecked(folder: string, log: (message: string) => void): Tables {
  const root = openFolder(folder);
  try {
    if (isProcessIdTaken(root))
      throw new StoreError(
        `the data folder ${folder} is in use by another process with the same process id (${process.pid}), probably in another container. Run this command in that container, or stop it first.`,
      );
    const format = root.openDB({ name: "meta", encoding: "json" }).get("format");
    if (format !== undefined && format !== STORE_FORMAT) throw new StoreError(`${folder}: ${newerFormat(format)}`);
    return openTables(root, () => log(waitNotice(folder)));
  } catch (error) {
    void root.close();
    throw error;
  }
}

export async function openEmbeddedStore(
  folder: string,
  clock: () => number = Date.now,
  log: (message: string) => void = () => {},
): Promise<Store> {
  const mayBeInUse = existsSync(join(folder, LOCK_FILE));
  const tables = mayBeInUse ? withWaitNotice(folder, () => openChecked(folder, log)) : openChecked(folder, log);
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
    hasRoom: async (bytes, freeShare) => diskHasRoom(folder, bytes, freeShare),
    close: () => tables.root.close(),
  };
}
