// A pipe gets one line for each row, however long. A terminal gets lines that fit it, with no word cut or left out.
import stringWidth from "string-width";
import { printable } from "../core/text.ts";
import { paint, type Style } from "./terminal.ts";

export type Cell = string | { text: string; style?: Style };
type Row = readonly { text: string; style?: Style }[];
type Output = NodeJS.WriteStream;

const GAP = "  ";
/** A column is not wrapped to be narrower than this. */
const MIN_WRAP_WIDTH = 20;
/** For a terminal that does not say. */
const USUAL_WIDTH = 80;

const widthOf = ({ isTTY, columns }: Output): number => (isTTY ? columns || USUAL_WIDTH : Number.POSITIVE_INFINITY);
const widest = (texts: readonly string[]): number => texts.reduce((most, text) => Math.max(most, stringWidth(text)), 0);
const spanOf = (widths: readonly number[]): number =>
  widths.reduce((sum, width) => sum + width + GAP.length, -GAP.length);

/** Every cell is escaped here, so no text from a user can drive the terminal. */
const rowOf = (cells: readonly Cell[]): Row =>
  cells.map((cell) => (typeof cell === "string" ? { text: printable(cell) } : { ...cell, text: printable(cell.text) }));

/** As many pieces to a line as fit. One that is too long has a line to itself. */
function filled(pieces: readonly string[], separator: string, width: number): string[] {
  const lines: string[] = [];
  for (const piece of pieces) {
    const joined = lines.at(-1) + separator + piece;
    if (lines.length > 0 && stringWidth(joined) <= width) lines[lines.length - 1] = joined;
    else lines.push(piece);
  }
  return lines;
}

const wrapped = (text: string, width: number): string[] =>
  stringWidth(text) <= width ? [text] : filled(text.split(" "), " ", width);

/** The widths of as many columns as fit, from the left, and at least `fewest`. */
function columnWidths(columns: readonly string[][], width: number, fewest: number): number[] {
  const natural = columns.map(widest);
  if (spanOf(natural) <= width) return natural;
  const widths = columns.map((texts, at) =>
    Math.max(widest(texts.flatMap((text) => text.split(" "))), Math.min(natural[at] as number, MIN_WRAP_WIDTH)),
  );
  while (widths.length > fewest && spanOf(widths) > width) widths.pop();
  for (const [at, least] of widths.entries())
    widths[at] = Math.min(natural[at] as number, least + Math.max(0, width - spanOf(widths)));
  // A word that is too long for the terminal must not widen the lines around it.
  const excess = Math.max(0, spanOf(widths) - width);
  return widths.map((each, at) => (at === widths.length - 1 ? Math.max(each - excess, MIN_WRAP_WIDTH) : each));
}

function alignedLines(row: Row, widths: readonly number[], output: Output): string[] {
  const cells = row.slice(0, widths.length).map(({ text }, at) => wrapped(text, widths[at] as number));
  return Array.from({ length: Math.max(...cells.map(({ length }) => length)) }, (_, line) =>
    cells
      .map(({ [line]: text = "" }, at) => {
        const padding = " ".repeat(Math.max(0, (widths[at] as number) - stringWidth(text)));
        return (text && paint(row[at]?.style, text, output)) + padding;
      })
      .join(GAP)
      .trimEnd(),
  );
}

/** The cells that have no column stand under their row, each after its heading. */
function labelledLines(row: Row, headings: readonly string[], width: number, output: Output): string[] {
  const room = width - GAP.length;
  const pieces = row.flatMap(({ text, style }, at) => {
    const words = text.split(" ").map((word) => paint(style, word, output));
    return text ? filled([paint("dim", `${headings[at]}:`, output), ...words], " ", room) : [];
  });
  return filled(pieces, GAP, room).map((line) => GAP + line);
}

function write(lines: readonly string[], output: Output): void {
  for (const line of lines) output.write(`${line}\n`);
}

export function printTable(
  cells: readonly (readonly Cell[])[],
  headings: readonly string[],
  { showHeadings = true, output = process.stdout as Output } = {},
): void {
  const [body, width] = [cells.map(rowOf), widthOf(output)];
  const head: Row[] = showHeadings ? [headings.map((text) => ({ text: text.toUpperCase(), style: "bold" }))] : [];
  const textsAt = (rows: readonly Row[], at: number): string[] => rows.map((row) => row[at]?.text ?? "");
  const all = [...headings.keys()];
  const isTight = body.length > 0 && spanOf(all.map((at) => widest(textsAt([...head, ...body], at)))) > width;
  const used = isTight ? all.filter((at) => textsAt(body, at).some(Boolean)) : all;
  const widths = columnWidths(
    used.map((at) => textsAt([...head, ...body], at)),
    width,
    1,
  );
  const labels = used.slice(widths.length).map((at) => headings[at] as string);
  for (const [index, whole] of [...head, ...body].entries()) {
    const row = used.map((at) => whole[at] ?? { text: "" });
    write(alignedLines(row, widths, output), output);
    if (index >= head.length) write(labelledLines(row.slice(widths.length), labels, width, output), output);
  }
}

/** Labels and values. A row without a value is left out. */
export function printFields(
  fields: readonly (readonly [label: string, value: Cell | undefined])[],
  output: Output = process.stdout,
): void {
  const rows = fields.flatMap(([text, value]) => (value ? [rowOf([{ text, style: "dim" }, value])] : []));
  const columns = [0, 1].map((at) => rows.map((row) => row[at]?.text ?? ""));
  const widths = columnWidths(columns, widthOf(output), columns.length);
  for (const row of rows) write(alignedLines(row, widths, output), output);
}
