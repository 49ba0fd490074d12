import { type FeedEntry, lastMinuteOf, supersedes } from "./entry.ts";

type Watcher = (subject: string, entry: FeedEntry) => void;

/** The latest entry for each subject of one kind. */
export class Latest {
  readonly entries = new Map<string, FeedEntry>();
  readonly #watchers: Watcher[] = [];
  readonly #dropWatchers: Watcher[] = [];

  /** Says whether the entry was news. */
  apply(subject: string, entry: FeedEntry): boolean {
    if (!supersedes(entry, this.entries.get(subject))) return false;
    this.entries.set(subject, entry);
    for (const watcher of this.#watchers) watcher(subject, entry);
    return true;
  }

  /** Tells of each entry that is there, and of each new one in the same tick as it is applied. */
  watch(watcher: Watcher): void {
    for (const [subject, entry] of this.entries) watcher(subject, entry);
    this.#watchers.push(watcher);
  }

  watchDrops(watcher: Watcher): void {
    this.#dropWatchers.push(watcher);
  }

  prune(minute: number): void {
    for (const [subject, entry] of this.entries) {
      if (lastMinuteOf(entry) >= minute) continue;
      this.entries.delete(subject);
      for (const watcher of this.#dropWatchers) watcher(subject, entry);
    }
  }
}
