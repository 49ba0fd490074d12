import { randomUUID } from "node:crypto";
import { createWriteStream } from "node:fs";
import { rename, rm } from "node:fs/promises";
import { pipeline } from "node:stream/promises";

/** A reader sees the old file or the whole new one, and no other user can read the new one. */
export async function replaceFile(path: string, pieces: Iterable<string> | AsyncIterable<string>): Promise<void> {
  const partial = `${path}.${randomUUID()}.partial`;
  try {
    await pipeline(pieces, createWriteStream(partial, { mode: 0o600, flags: "wx", flush: true }));
    await rename(partial, path);
  } finally {
    // A failed clean-up must not hide the original error.
    await rm(partial).catch(() => {});
  }
}
