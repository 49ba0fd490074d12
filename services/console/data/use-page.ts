import type { CallOptions } from "@connectrpc/connect";
import { usePlace } from "../router.tsx";
import { idOf, type Read, type Source, useKeyedRead } from "./use-read.ts";

const PAGE_SIZE = 25;
/** The control plane reads 10,000 records in a call, so one search goes through 200,000 before it asks to go on. */
const MAX_CALLS = 20;

export interface Page<Item, Response = unknown> {
  items: Item[];
  /** Empty on the last page. */
  next: string;
  /** The last one, for what it says beside the list. */
  response: Response;
}

export interface PageRead<Item, Response = unknown> extends Read<Page<Item, Response>> {
  /** The name in the URL's query that says which page this is. */
  parameter: string;
}

type ItemOf<List> = List extends (infer Item)[] ? Item : never;

/**
 * The page that the URL names, of the list in the field `list` of an RPC's responses. An RPC's page may be short or empty
 * and not be the last, so it goes on until it has a whole one.
 */
export function usePage<Input, Response extends { nextPageToken: string }, List extends keyof Response>(
  source: Source<Input, Response>,
  list: List,
  filters: NoInfer<Input>,
  parameter = "page",
): PageRead<ItemOf<Response[List]>, Response> {
  type Item = ItemOf<Response[List]>;
  const first = usePlace().query[parameter] ?? "";
  async function fill(options: CallOptions): Promise<Page<Item, Response>> {
    const items: Item[] = [];
    for (let calls = 1, pageToken = first; ; calls++) {
      const response = await source({ ...filters, pageToken, pageSize: PAGE_SIZE - items.length }, options);
      items.push(...(response[list] as Item[]));
      pageToken = response.nextPageToken;
      if (!pageToken || items.length >= PAGE_SIZE || calls === MAX_CALLS) return { items, next: pageToken, response };
    }
  }
  return { ...useKeyedRead([idOf(source), filters, first], fill), parameter };
}
