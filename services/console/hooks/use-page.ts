import { usePlace } from "../router.tsx";
import { type Load, useLoad } from "./use-load.ts";

const PAGE_SIZE = 25;
/** The control plane reads 10,000 records in a call, so one search goes through 200,000 before it asks to go on. */
const MAX_CALLS = 20;

export interface Page<Item> {
  items: Item[];
  /** Empty on the last page. */
  next: string;
}

export type Fetch<Item> = (
  paging: { pageSize: number; pageToken: string },
  options: { signal: AbortSignal },
) => Promise<Page<Item>>;

export interface PageLoad<Item> extends Load<Page<Item>> {
  /** The name in the URL's query that says which page this is. */
  parameter: string;
}

/** An RPC's page may be short or empty and not be the last, so it goes on until it has a whole one. */
export async function fillPage<Item>(fetch: Fetch<Item>, pageToken: string, signal: AbortSignal): Promise<Page<Item>> {
  const page: Page<Item> = { items: [], next: pageToken };
  for (let calls = 0; calls < MAX_CALLS; calls++) {
    const { items, next } = await fetch({ pageSize: PAGE_SIZE - page.items.length, pageToken: page.next }, { signal });
    Object.assign(page, { items: [...page.items, ...items], next });
    if (!next || page.items.length >= PAGE_SIZE) break;
  }
  return page;
}

/** The page of a list that the URL names. `key` changes with the list's filters. */
export function usePage<Item>(
  key: string,
  fetch: Fetch<Item>,
  { parameter = "page", everyMs }: { parameter?: string; everyMs?: number } = {},
): PageLoad<Item> {
  const pageToken = usePlace().query[parameter] ?? "";
  return { ...useLoad(`${key} ${pageToken}`, ({ signal }) => fillPage(fetch, pageToken, signal), everyMs), parameter };
}
