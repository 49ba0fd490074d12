import stringWidth from "string-width";
import { printable } from "../core/text.ts";
import { paint, print, type Style } from "./terminal.ts";

export type Cell = string | { text: string; style?: Style };

const GAP = "  ";
const MIN_WRAP_WIDTH = 16;

/** Breaks at spaces to fit a terminal. Piped output keeps a row to a line. */
function wrapped(text: string, indent: number): string[] {
  const room = process.stdout.isTTY ? process.stdout.columns - indent : 0;
  if (room < MIN_WRAP_WIDTH) return [text];
  const lines: string[] = [];
  for (const word of text.split(" ")) {
    const joined = `${lines.at(-1)} ${word}`;
    if (lines.length > 0 && stringWidth(joined) <= room) lines[lines.length - 1] = joined;
    else lines.push(word);
  }
  return lines;
}

/** Every cell is escaped here, so no text from a user can drive the terminal. */
export function printTable(rows: readonly (readonly Cell[])[], headings?: readonly string[]): void {
  const all = [
    ...(headings ? [headings.map((text): Cell => ({ text: text.toUpperCase(), style: "bold" }))] : []),
    ...rows,
  ];
  const cells = all.map((row) =>
    row.map((cell) =>
      typeof cell === "string" ? { text: printable(cell), style: undefined } : { ...cell, text: printable(cell.text) },
    ),
  );
  const widths: number[] = [];
  for (const row of cells)
    for (const [column, { text }] of row.slice(0, -1).entries())
      widths[column] = Math.max(widths[column] ?? 0, stringWidth(text));
  const indent = widths.reduce((sum, width) => sum + width + GAP.length, 0);
  for (const row of cells) {
    const { text: last = "", style: lastStyle } = row.pop() ?? {};
    const aligned = row
      .map(
        ({ text, style }, column) => paint(style, text) + " ".repeat((widths[column] ?? 0) - stringWidth(text)) + GAP,
      )
      .join("");
    print((aligned + paint(lastStyle, wrapped(last, indent).join(`\n${" ".repeat(indent)}`))).trimEnd());
  }
}

/** Labels and values. A row without a value is left out. */
export function printFields(fields: readonly (readonly [label: string, value: Cell | undefined])[]): void {
  printTable(fields.flatMap(([text, value]) => (value ? [[{ text, style: "dim" }, value] as const] : [])));
}
