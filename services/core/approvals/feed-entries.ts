// What the feed keeps of an approval. Running processes write the feed back into a store that was rolled back, so these
// entries survive where the approval's own record does not. Both are revocations, which every release passes on:
//
//   r:<id>           It is consumed. Only one process can be the first to write this, and only that one may send it.
//   r:<id><letter>   How it ended.
import type { FeedEntry } from "../state/entry.ts";
import { type Revocations, revocation } from "../state/kinds/revocation.ts";
import { type ApprovalStatus, expiryMs, RUN_MS, type State } from "./approval.ts";

/** If two were ever written, the first here wins. `expired` follows from the time, and `unknown` is the default. */
const LETTERS = new Map<State, string>([
  ["executed", "X"],
  ["failed", "F"],
  ["denied", "D"],
  ["cancelled", "C"],
]);

export const consumedEntry = (status: ApprovalStatus): FeedEntry => revocation(status.id, expiryMs(status) + RUN_MS);

/** Empty for a state that the feed does not record. */
export function endingEntries(status: ApprovalStatus): FeedEntry[] {
  const letter = LETTERS.get(status.state);
  return letter ? [consumedEntry(status), revocation(status.id + letter, expiryMs(status) + RUN_MS)] : [];
}

export const findRecordedState = (revocations: Revocations, id: string): State | undefined =>
  [...LETTERS].find(([, letter]) => revocations.has(id + letter))?.[0];
