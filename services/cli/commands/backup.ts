import { createWriteStream } from "node:fs";
import { rename, rm } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import type { Command } from "commander";
import { addCommand, examples, settingsOf } from "../command.ts";
import { STORE_SETTINGS, withStore } from "../open-store.ts";
import { printJson, say } from "../terminal.ts";

/** An earlier backup at the same path stays whole until the new one is. */
async function writeWhole(file: string, lines: AsyncIterable<string>): Promise<void> {
  const partial = `${file}.${process.pid}.partial`;
  try {
    await pipeline(lines, createWriteStream(partial, { mode: 0o600, flush: true }));
    await rename(partial, file);
  } finally {
    await rm(partial, { force: true });
  }
}

export function addBackup(program: Command): void {
  addCommand(program, "backup", "back up the store; the backup holds no unencrypted key or credential", STORE_SETTINGS)
    .argument("[file]", "the file to write (default: stdout)")
    .option("--no-activity", "leave out activity, which is usually most of a backup")
    .addHelpText(
      "after",
      examples(
        "stripe-proxy backup backup.jsonl",
        "stripe-proxy backup --redis redis://127.0.0.1 --no-activity > backup.jsonl",
      ),
    )
    .action(async (file: string | undefined, { activity }: { activity: boolean }, command: Command) => {
      const settings = await settingsOf(command);
      const { backupLines } = await import("../../store/backup.ts");
      const toStdout = file === undefined || file === "-";
      await withStore(settings, true, (store) => {
        const lines = backupLines(store, activity);
        return toStdout ? pipeline(lines, process.stdout, { end: false }) : writeWhole(file, lines);
      });
      if (toStdout) return;
      if (settings.json) printJson({ file });
      else say(`wrote ${file}`);
    });
}
