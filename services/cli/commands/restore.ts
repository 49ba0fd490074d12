import type { Command } from "commander";
import { count } from "../../core/words/numbers.ts";
import type { Store } from "../../store/ports/store.ts";
import { addCommand, examples, loadSettings } from "../command.ts";
import type { Io } from "../io.ts";
import type { Settings } from "../settings/settings.ts";
import { STORE_SETTINGS, withStore } from "../settings/store.ts";

type Merged = Record<"feed" | "records" | "counters" | "deliveries" | "activity", number>;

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

async function restore(settings: Settings, file: string | undefined): Promise<Merged> {
  const { io } = settings;
  const { withLines } = await import("../input/large-file.ts");
  const { checkBackup, restoreBackup } = await import("../../store/backup/restore.ts");
  return withLines(io, "backup", file, async (lines) => {
    const backup = await checkBackup(lines);
    let omitted = 0;
    await fillStore(settings, async (store) => {
      omitted = await restoreBackup(store, backup);
    });
    if (omitted > 0)
      io.warn(
        `${count(omitted, "entry", "entries")} of activity did not fit, since the store must keep room for payments. Activity shows a gap for them. To add them, raise Redis's \`maxmemory\` or free the disk, and restore again.`,
      );
    const { feed, record, counter, event, activity } = backup.counts;
    return { feed, records: record, counters: counter, deliveries: event, activity: activity - omitted };
  });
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
      const counts = await restore(settings, file);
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
