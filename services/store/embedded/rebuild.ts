import { existsSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Store } from "../ports/store.ts";
import { DATA_FILE, LOCK_FILE } from "./damage.ts";
import { openEmbeddedStore } from "./embedded-store.ts";

/**
 * Replaces a damaged store with one that `fill` has filled, and returns where the damaged file now is, if there was
 * one. Until the last step the folder stays damaged, so that a failure never leaves a store that lacks revocations.
 */
export async function rebuild(folder: string, fill: (store: Store) => Promise<void>): Promise<string | undefined> {
  const work = mkdtempSync(join(folder, "restoring-"));
  try {
    const store = await openEmbeddedStore(work);
    await fill(store).finally(() => store.close());
    const file = join(folder, DATA_FILE);
    const kept = existsSync(file) ? `${file}.damaged-${Date.now()}` : undefined;
    renameSync(join(work, LOCK_FILE), join(folder, LOCK_FILE));
    if (kept) renameSync(file, kept);
    renameSync(join(work, DATA_FILE), file);
    return kept;
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}
