// The two ways to change the feed. A document is stored only over the version that it was made from, so two calls never
// lose each other's change. All else only takes rights away, and merges without conflict.
import { setTimeout as sleep } from "node:timers/promises";
import { Code, ConnectError } from "@connectrpc/connect";
import type { Documents, Row } from "../core/state/documents.ts";
import { type FeedEntry, nextVersion } from "../core/state/entry.ts";
import { applyEntry, entriesFormat } from "../core/state/state.ts";
import { SECOND_MS } from "../core/time.ts";
import type { Position } from "../store/ports/feed.ts";
import { upgradeProblem } from "../store/sync/processes.ts";
import type { Plane } from "./context.ts";
import { failedPrecondition } from "./inputs.ts";

const MAX_TRIES = 100;
/** How long running services take to write their copies back into a store that has lost data. */
export const RESEED_MS = 2 * SECOND_MS;

/** Entries that are stored, and that the proxies may not have yet. */
export interface Write {
  entries: readonly FeedEntry[];
  /** From here on the feed has them. */
  position: Position;
  startedAtMs: number;
}

/** Keeps the entries in memory from now on, so that they are put back if the store forgets. */
function remember({ gate }: Plane, write: Write): Write {
  for (const entry of write.entries) applyEntry(gate.state, entry);
  return write;
}

/** Throws while a process runs that cannot read this format. */
export async function requireReaders({ store }: Plane, format: number): Promise<void> {
  const problem = await upgradeProblem(store.feed, format);
  if (problem) throw failedPrecondition(problem);
}

export async function merge(plane: Plane, entries: readonly FeedEntry[]): Promise<Write> {
  const startedAtMs = performance.now();
  return remember(plane, { entries, position: await plane.store.feed.merge(entries), startedAtMs });
}

/** Returns undefined, and catches up, if the store has an entry under this key already. */
export async function mergeIfNew(plane: Plane, entry: FeedEntry): Promise<Write | undefined> {
  const startedAtMs = performance.now();
  const position = await plane.store.feed.compareAndSet([entry], 0);
  if (!position) await plane.feed.catchUp();
  return position && remember(plane, { entries: [entry], position, startedAtMs });
}

/**
 * Call it before making a change from the state in memory. Just after the store has lost data, a new control plane may
 * know only older entries, and would write over the real ones.
 */
export async function waitForReseed({ store, feed }: Plane): Promise<void> {
  const { epochAgeMs } = await store.feed.leases();
  if (epochAgeMs >= RESEED_MS) return;
  await sleep(Math.min(RESEED_MS - epochAgeMs, RESEED_MS));
  await feed.catchUp();
}

/**
 * Sets a document to what `change` returns, or deletes it if that is undefined. If another call gets in between, `change`
 * runs again on the newer row. Returning the row's own value keeps its version. `isUrgent` skips `waitForReseed`, for
 * a change that takes access away whatever the row was.
 */
export async function update<Value, Next extends Value | undefined>(
  plane: Plane,
  table: Documents<Value>,
  id: string,
  change: (before: Row<Value> | undefined, version: number) => Next,
  { isUrgent = false } = {},
): Promise<Write & { value: Next }> {
  const { gate, store, feed, clock } = plane;
  if (!isUrgent) await waitForReseed(plane);
  const startedAtMs = performance.now();
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const before = table.row(id);
    const version = nextVersion(before?.entry, clock());
    const value = change(before, version);
    const isSame = before?.status === "verified" && value === before.value;
    const entry = isSame ? before.entry : table.toEntry(id, version, value);
    const deletion = value === undefined ? table.kind.deletion : undefined;
    const revocation = deletion?.revocation?.(id, before?.lastVerified, gate.state.generations);
    const entries = revocation ? [entry, revocation] : [entry];

    await requireReaders(plane, entriesFormat(entries));
    const position = await store.feed.compareAndSet(entries, before?.entry.version ?? 0);
    if (position) return { ...remember(plane, { entries, position, startedAtMs }), value };
    await feed.catchUp();
  }
  throw new ConnectError("Other calls keep changing it. Try again.", Code.Aborted);
}
