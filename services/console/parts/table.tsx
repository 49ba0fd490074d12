import type { ComponentChildren, VNode } from "preact";

export type Column<Item> = [
  heading: string,
  cell: (item: Item, isGone: boolean) => ComponentChildren,
  kind?: "number" | "tight",
];

export interface TableProps<Item> {
  columns: Column<Item>[];
  items: readonly Item[];
  rowKey(item: Item): string;
  /** The width that its columns need. */
  widthRem?: number;
  /** The row is only kept so that the others stay in place. */
  isGone?(item: Item): boolean;
}

/** With too little room each row becomes a block, whose cells show their `data-label`. */
export function Table<Item>({ columns, items, rowKey, widthRem = 44, isGone = () => false }: TableProps<Item>): VNode {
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
            <tr key={rowKey(item)} class={isGone(item) ? "gone" : undefined}>
              {columns.map(([heading, cell, kind]) => {
                const content = cell(item, isGone(item));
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
