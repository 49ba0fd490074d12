import { stat } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";

const POLL_MS = 500;

const fileStamp = (path: string): Promise<string> =>
  stat(path).then(
    ({ ino, size, mtimeMs, ctimeMs }) => `${ino} ${size} ${mtimeMs} ${ctimeMs}`,
    () => "unreadable",
  );

/**
 * Calls back when the files have changed and then stayed the same for one poll, so that half a file or half a pair is
 * not read. It also calls once at first, since they may have changed before the watch began. It polls, because events
 * miss a swapped symlink and a network mount.
 */
export async function watchFiles(paths: readonly string[], onChange: () => void, until: AbortSignal): Promise<void> {
  let [reported, last] = ["", ""];
  for (; paths.length > 0 && !until.aborted; await sleep(POLL_MS, undefined, { ref: false })) {
    const stamp = (await Promise.all(paths.map(fileStamp))).join();
    if (stamp === last && stamp !== reported) {
      reported = stamp;
      onChange();
    }
    last = stamp;
  }
}
