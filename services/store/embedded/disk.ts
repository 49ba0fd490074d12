import { statfsSync } from "node:fs";
import { MIB } from "../../core/limits.ts";

/** The share that stays free is of this much at most, since the rest of a large disk is not ours to watch. */
const MAX_SPACE_BYTES = 256 * MIB;

/** Whether `bytes` more leave `freeShare` of the space free. True also if the file system reports no size. */
export function diskHasRoom(folder: string, bytes: number, freeShare = 0): boolean {
  const { blocks, bfree, bavail, bsize } = statfsSync(folder);
  // Root may use the reserved blocks.
  const freeBytes = (process.getuid?.() === 0 ? bfree : bavail) * bsize;
  return blocks === 0 || freeBytes - bytes >= freeShare * Math.min(blocks * bsize, MAX_SPACE_BYTES);
}
