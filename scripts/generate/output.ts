import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

/** Writes beneath the folder that is the script's argument, or else beneath the project. */
export function writeGenerated(path: string, text: string): void {
  const target = join(process.argv[2] ?? ".", path);
  mkdirSync(dirname(target), { recursive: true });
  writeFileSync(target, text);
}
