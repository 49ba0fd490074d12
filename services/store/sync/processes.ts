// Who runs, and what each understands. A process's id is `<host>:<pid>:<random>:<the feed's format that it reads>`,
// and is the holder of its lease too. Release 1 gives no format.
import { randomBytes } from "node:crypto";
import { hostname } from "node:os";
import { FEED_FORMAT, type FeedEntry, formatOf } from "../../core/state/entry.ts";
import type { FeedStore } from "../ports/feed.ts";

export const newProcessId = (): string =>
  `${hostname()}:${process.pid}:${randomBytes(4).toString("hex")}:${FEED_FORMAT}`;

export const feedFormatOf = (processId: string): number => Number(processId.split(":")[3] ?? 1);

/** Why these entries must not be stored yet: a process would stop following the feed at one of them. */
export async function tooNewFor(feed: FeedStore, entries: readonly FeedEntry[]): Promise<string | undefined> {
  const format = entries.reduce((most, entry) => Math.max(most, formatOf(entry)), 1);
  if (format === 1) return undefined;
  // Of release 1, only the holders of leases can be seen.
  const older = (await feed.leases()).leases.map(({ holder }) => holder).filter((id) => feedFormatOf(id) < format);
  if (older.length === 0) return undefined;
  return `Storing a role, pause or operator would stop ${older.slice(0, 5).join(", ")}${older.length > 5 ? ` and ${older.length - 5} more` : ""}, which ${older.length > 1 ? "run" : "runs"} release 1. Upgrade every service first. For one that is dead, run \`stripe-proxy status --forget ID\`.`;
}
