// `page_size` and `page_token`, for every list.

import { LIMITS } from "../core/limits.ts";
import { FieldError } from "../core/validation/field-error.ts";

const DEFAULT_PAGE_SIZE = 100;

export const badPageToken = (): FieldError => new FieldError("page_token", "is not one that an earlier page gave.");

export const pageTokenAt = (order: string): string => Buffer.from(order).toString("base64url");

/** The place in an index that a token stands for. Empty for the first page. */
export function orderIn(pageToken: string, shape: RegExp): string {
  const order = Buffer.from(pageToken, "base64url").toString();
  if (pageToken && !shape.test(order)) throw badPageToken();
  return order;
}

export const checkPageSize = (asked: number): number => Math.min(asked || DEFAULT_PAGE_SIZE, LIMITS.pageSize);

/** A page of what is held in memory, in the order of its names, and the token of the next. */
export function pageByName<Item>(
  items: readonly Item[],
  getName: (item: Item) => string,
  { pageSize, pageToken }: { pageSize: number; pageToken: string },
): [page: Item[], nextPageToken: string] {
  if (!/^(after:\S+)?$/.test(pageToken)) throw badPageToken();
  const toToken = (item: Item): string => `after:${getName(item)}`;
  const rest = items.filter((item) => toToken(item) > pageToken).sort((a, b) => (getName(a) < getName(b) ? -1 : 1));
  const page = rest.slice(0, checkPageSize(pageSize));
  return [page, page.length < rest.length ? toToken(page.at(-1) as Item) : ""];
}
