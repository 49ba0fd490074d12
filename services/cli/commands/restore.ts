import type { Command } from "commander";
import { count } from "../../core/words/numbers.ts";
import type { Store } from "../../store/ports/store.ts";
import { addCommand, examples, loadSettings } from "../command.ts";
import { readInput } from "../input/text.ts";
import type { Io } from "../io.ts";
import type { Settings } from "../settings/settings.ts";
import { STORE_SETTINGS, withStore } from "../settings/store.ts";

/** Fills the store, or a new one in the place of an embedded store that is damaged. */
async function fillStore(settings: Settings, fill: (store: Store) => Promise<void>): Promise<void> {
  try {
    await withStore(settings, false, fill);
  } catch (error) {
    if (settings.text("redis")) throw error;
    const { DamagedStore } = await import("../../store/embedded/embedded-store.ts");
    if (!(error instanceof DamagedStore)) throw error;
    const kept = await (await import("../../store/embedded/rebuild.ts")).rebuild(error.folder, fill);
    settings.io.say(
      `the store was damaged, and now holds only the backup. Find the revocations made since the backup in the audit log, and repeat them.${kept ? ` The damaged file is kept as ${kept}.` : ""}`,
    );
  }
}

export function addRestore(program: Command, io: Io): void {
  addCommand(program, "restore", "merge a backup into the store, keeping what is already there", STORE_SETTINGS)
    .argument("[file]", "the backup file (default: stdin)")
    .addHelpText(
      "after",
      examples("stripe-proxy backup --data-dir ./data | stripe-proxy restore --redis redis://127.0.0.1"),
    )
    .action(async (file: string | undefined, _flags, command: Command) => {
      const settings = await loadSettings(io, command);
      const { parseBackup, restoreBackup } = await import("../../store/backup/backup.ts");
      const backup = parseBackup(await readInput(io, "backup", file));
      await fillStore(settings, (store) => restoreBackup(store, backup));
      const counts = {
        feed: backup.feed.length,
        records: backup.records.length,
        counters: backup.counters.length,
        deliveries: backup.events.reduce((sum, { recipients }) => sum + recipients.length, 0),
        activity: backup.activity.length,
      };
      if (settings.json) return io.printJson(counts);
      const parts = [
        count(counts.feed, "feed entry", "feed entries"),
        count(counts.records, "record"),
        count(counts.counters, "counter"),
        count(counts.deliveries, "delivery", "deliveries"),
      ];
      io.print(`Merged ${parts.join(", ")} and ${count(counts.activity, "entry", "entries")} of activity.`);
    });
}
