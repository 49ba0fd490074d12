// Processes share a folder through LMDB's lock file. It can fail them in two ways, and explains neither.
import { Worker } from "node:worker_threads";
import * as lmdb from "lmdb";
import { printable } from "../../core/text.ts";

export const WAIT_NOTICE_MS = 3000;
const READ_ONLY = 0x20000;

export const waitNotice = (folder: string): string =>
  `still waiting for the data folder ${folder}. Either its disk is slow, or another process is frozen while it holds the lock. If so, resume or end that process.`;

const NOTICE_THREAD = `
const { text, delayMs } = require("node:worker_threads").workerData;
setTimeout(() => require("node:fs").writeSync(2, text), delayMs);
`;

/** Opening blocks this thread while another process writes, so only a second thread can say why it takes long. */
export function withWaitNotice<Result>(folder: string, open: () => Result): Result {
  const workerData = { text: `stripe-proxy: ${printable(waitNotice(folder))}\n`, delayMs: WAIT_NOTICE_MS };
  const thread = new Worker(NOTICE_THREAD, { eval: true, execArgv: [], workerData });
  // If it cannot start or write, only the notice is lost.
  thread.on("error", () => {});
  try {
    return open();
  } finally {
    void thread.terminate();
  }
}

interface Internals {
  nativeAddon: { Txn: new (env: unknown, flags: number) => { abort(): void } };
}

/**
 * LMDB tells readers apart by process id, which two containers can share. The second one's first read would then
 * stall for ten seconds and crash, so this tries a read beneath lmdb's retries. Call it before any other read.
 */
export function isProcessIdTaken(root: lmdb.RootDatabase): boolean {
  if (!isReader(root, process.pid)) return false;
  try {
    const { Txn } = (lmdb as unknown as Internals).nativeAddon;
    new Txn((root as { env?: unknown }).env, READ_ONLY).abort();
    return false;
  } catch (error) {
    return (error as Error).message.includes("temporarily unavailable");
  }
}

/** Whether a process with this id, in any container, reads the folder. It can be wrongly true for our own id. */
export function isReader(root: lmdb.RootDatabase, pid: number): boolean {
  root.readerCheck();
  return new RegExp(`^ *${pid} `, "m").test(root.readerList());
}
