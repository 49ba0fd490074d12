import type { Command } from "commander";
import { addCommand, examples, settingsOf } from "../command.ts";
import { readInput } from "../input/text.ts";
import { STORE_SETTINGS, withStore } from "../open-store.ts";
import { print, printJson } from "../terminal.ts";

export function addRestore(program: Command): void {
  addCommand(program, "restore", "merge a backup into the store; nothing there is lost", STORE_SETTINGS)
    .argument("[file]", "the backup (default: stdin)")
    .addHelpText(
      "after",
      examples("stripe-proxy backup --data-dir ./data | stripe-proxy restore --redis redis://127.0.0.1"),
    )
    .action(async (file: string | undefined, _flags, command: Command) => {
      const settings = await settingsOf(command);
      const { parseBackup, restoreBackup } = await import("../../store/backup.ts");
      const backup = parseBackup(await readInput("backup", file));
      await withStore(settings, false, (store) => restoreBackup(store, backup));
      const counts = Object.fromEntries(Object.entries(backup).map(([kind, items]) => [kind, items.length]));
      if (settings.json) printJson(counts);
      else
        print(
          `Merged ${counts.feed} feed entries, ${counts.records} records, ${counts.counters} counters and ${counts.deliveries} deliveries.`,
        );
    });
}
