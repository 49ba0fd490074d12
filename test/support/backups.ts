import { parseEntry } from "../../services/core/state/state.ts";
import { checkBackup, restoreBackup } from "../../services/store/backup/restore.ts";

export const restore = async (store, text) => restoreBackup(store, await checkBackup(() => text.split("\n")));

const parseLines = (text) => text.trim().split("\n").map(JSON.parse);

/** What a backup holds, by kind. */
export function parseBackup(text) {
  const items = (kind) => parseLines(text).flatMap((line) => line[kind] ?? []);
  return {
    feed: items("feed").map(parseEntry),
    records: items("record"),
    counters: items("counter"),
    activity: items("activity"),
  };
}

/** A backup of these items, such as `{ feed: "g:a 1 " }`. */
export const backupWith = (items) =>
  [{ type: "stripe-proxy backup", format: 2 }, ...items, { end: items.length }]
    .map((line) => `${JSON.stringify(line)}\n`)
    .join("");

/** `edit` returns the items that take the place of one. */
export const editBackup = (text, edit) => backupWith(parseLines(text).slice(1, -1).flatMap(edit));
