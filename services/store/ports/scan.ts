import type { FeedEntry } from "../../core/state/entry.ts";
import type { Position } from "./feed.ts";
import { type CredentialRecord, EVERY_RECORD, TAGS } from "./records.ts";
import type { Store } from "./store.ts";

const RECORD_PAGE = 500;
export const START: Position = { epoch: "", revision: 0 };

/** The whole feed, a page at a time. An entry may come twice. */
export async function* scanFeed({ feed }: Store): AsyncGenerator<FeedEntry[]> {
  for (let page = await feed.read(START); ; page = await feed.read(page.position)) {
    yield page.entries;
    if (!page.more) return;
  }
}

/** The records of one index, the newest first. */
export async function* scanRecords(
  { records }: Store,
  tag = EVERY_RECORD,
  before = "",
  pageSize = RECORD_PAGE,
): AsyncGenerator<CredentialRecord[]> {
  for (let page = await records.page(tag, before, pageSize); page.length > 0; ) {
    yield page;
    page = await records.page(tag, (page.at(-1) as CredentialRecord).order, RECORD_PAGE);
  }
}

/** All records, including those of exchanged credentials. */
export async function* scanAllRecords(store: Store): AsyncGenerator<CredentialRecord[]> {
  yield* scanRecords(store);
  yield* scanRecords(store, TAGS.exchanged(EVERY_RECORD));
}
