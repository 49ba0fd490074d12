import type { ComponentChildren, VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { SECOND_MS } from "../../core/time.ts";
import type { Page, PageRead } from "../data/use-page.ts";
import { hrefWith, Link, usePlace } from "../router.tsx";
import { Empty, Loaded } from "./layout.tsx";
import { Table, type TableProps } from "./table.tsx";

const STEADY_AFTER_POINTING_MS = 5 * SECOND_MS;

/** A page's token leads only forwards, so the history's entry remembers the tokens that led here. */
export function Pager({ parameter, next }: { parameter: string; next: string }): VNode | null {
  const here = usePlace().query[parameter] ?? "";
  const trail: string[] = (here && history.state?.[parameter]) || [];
  const to = (label: string, token: string | undefined, before: string[]): VNode => (
    <Link class="button" href={hrefWith({ [parameter]: token })} state={{ ...history.state, [parameter]: before }}>
      {label}
    </Link>
  );
  if (!here && !next) return null;
  return (
    <div class="pager">
      {here && to("First page", "", [])}
      {trail.length > 0 && to("Previous", trail.at(-1), trail.slice(0, -1))}
      {next && to("Next page", next, [...trail, here])}
    </div>
  );
}

interface Props<Item> extends Omit<TableProps<Item>, "items" | "isGone"> {
  page: PageRead<Item>;
  /** What to do first, or why nothing is here. */
  empty: ComponentChildren;
}

/** While the reader points at the rows or has the focus among them, they are kept current but none comes, goes or moves. */
function Rows<Item>({ items, next, page, empty, ...table }: Props<Item> & Page<Item>): VNode {
  const isFirst = !usePlace().query[page.parameter];
  const box = useRef<HTMLDivElement>(null);
  const shown = useRef(items);
  const pointedAtMs = useRef(0);
  const [, redraw] = useState({});
  const onPoint = (): void => {
    pointedAtMs.current = Date.now();
  };
  function letGo(): void {
    shown.current = [];
    pointedAtMs.current = 0;
    redraw({});
  }

  const current = new Map(items.map((item) => [table.rowKey(item), item]));
  const isInUse = box.current?.matches(":focus-within") || Date.now() - pointedAtMs.current < STEADY_AFTER_POINTING_MS;
  const isSteady = isInUse && shown.current.length > 0;
  shown.current = isSteady ? shown.current.map((item) => current.get(table.rowKey(item)) ?? item) : items;
  const isBehind = shown.current.length !== items.length || shown.current.some((item, at) => item !== items[at]);
  if (shown.current.length === 0)
    return (
      <Empty>{next ? "Nothing so far. The next page searches further." : isFirst ? empty : "There are no more."}</Empty>
    );
  return (
    <>
      <div ref={box} onPointerMove={onPoint} onPointerDown={onPoint}>
        <Table {...table} items={shown.current} isGone={(item) => !current.has(table.rowKey(item))} />
      </div>
      {isBehind && (
        <p class="notice grey stale" role="status">
          This list has changed. Its rows stay in place while you use them, and grey ones have left this page.{" "}
          <button type="button" class="plain" onClick={letGo}>
            Show it as it is now
          </button>
        </p>
      )}
    </>
  );
}

export const PagedTable = <Item,>(props: Props<Item>): VNode => (
  <Loaded read={props.page}>
    {(page) => (
      <>
        <Rows key={location.search} {...props} {...page} />
        <Pager parameter={props.page.parameter} next={page.next} />
      </>
    )}
  </Loaded>
);
