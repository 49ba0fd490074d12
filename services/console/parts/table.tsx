import type { ComponentChildren, VNode } from "preact";
import type { PageLoad } from "../hooks/use-page.ts";
import { hrefWith, Link, usePlace } from "../router.tsx";
import { Empty, Loaded } from "./layout.tsx";

export type Column<Item> = [heading: string, cell: (item: Item) => ComponentChildren, kind?: "number" | "tight"];

interface TableProps<Item> {
  columns: Column<Item>[];
  items: readonly Item[];
  rowKey(item: Item): string;
  /** The width that its columns need. */
  widthRem?: number;
}

/** With too little room each row becomes a block, whose cells show their `data-label`. */
export function Table<Item>({ columns, items, rowKey, widthRem = 44 }: TableProps<Item>): VNode {
  return (
    <div class="table" style={{ fontSize: `${widthRem}rem` }}>
      <table>
        <thead>
          <tr>
            {columns.map(([heading, , kind]) => (
              <th key={heading} scope="col" class={kind}>
                {heading}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {items.map((item) => (
            <tr key={rowKey(item)}>
              {columns.map(([heading, cell, kind]) => {
                const content = cell(item);
                return (
                  <td key={heading} class={kind} data-label={heading}>
                    {content && <div>{content}</div>}
                  </td>
                );
              })}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

export function Pager({ parameter, next }: { parameter: string; next: string }): VNode | null {
  const isFirst = !usePlace().query[parameter];
  if (isFirst && !next) return null;
  return (
    <div class="pager">
      {!isFirst && (
        <Link class="button" href={hrefWith({ [parameter]: "" })}>
          First page
        </Link>
      )}
      {next && (
        <Link class="button" href={hrefWith({ [parameter]: next })}>
          Next page
        </Link>
      )}
    </div>
  );
}

interface PagedProps<Item> extends Omit<TableProps<Item>, "items"> {
  page: PageLoad<Item>;
  /** What to do first, or why nothing is here. */
  empty: ComponentChildren;
}

export function PagedTable<Item>({ page, empty, ...table }: PagedProps<Item>): VNode {
  const isFirst = !usePlace().query[page.parameter];
  return (
    <Loaded load={page}>
      {({ items, next }) => (
        <>
          {items.length > 0 ? (
            <Table {...table} items={items} />
          ) : (
            <Empty>
              {next ? "Nothing so far. The next page searches further back." : isFirst ? empty : "There are no more."}
            </Empty>
          )}
          <Pager parameter={page.parameter} next={next} />
        </>
      )}
    </Loaded>
  );
}
