// A pipe gets one line for each row, however long. A terminal gets lines that fit it, with no word cut or left out.
import stringWidth from "string-width";
import { printable } from "../../core/text.ts";
import { type Output, paint, type Style } from "./terminal.ts";

export type Cell = string | { text: string; style?: Style };
type Row = readonly { text: string; style?: Style }[];

const GAP = "  ";
/** A column is not wrapped to be narrower than this. */
const MIN_WRAP_WIDTH = 20;
/** For a terminal that does not report its width. */
const DEFAULT_WIDTH = 80;

/** Measuring is slow, and nearly every cell is ASCII. */
const displayWidth = (text: string): number => (/^[ -~]*$/.test(text) ? text.length : stringWidth(text));
const terminalWidth = ({ isTTY, columns }: Output): number =>
  isTTY ? columns || DEFAULT_WIDTH : Number.POSITIVE_INFINITY;
const widest = (texts: readonly string[]): number =>
  texts.reduce((most, text) => Math.max(most, displayWidth(text)), 0);
const totalWidth = (widths: readonly number[]): number =>
  widths.reduce((sum, width) => sum + width + GAP.length, -GAP.length);

/** Every cell is escaped here, so no text from a user can drive the terminal. */
const escapeRow = (cells: readonly Cell[]): Row =>
  cells.map((cell) => (typeof cell === "string" ? { text: printable(cell) } : { ...cell, text: printable(cell.text) }));

/** Puts as many pieces on each line as fit. A piece that is too long gets its own line. */
function packLines(pieces: readonly string[], separator: string, width: number): string[] {
  const lines: string[] = [];
  for (const piece of pieces) {
    const joined = lines.at(-1) + separator + piece;
    if (lines.length > 0 && displayWidth(joined) <= width) lines[lines.length - 1] = joined;
    else lines.push(piece);
  }
  return lines;
}

const wrapText = (text: string, width: number): string[] =>
  displayWidth(text) <= width ? [text] : packLines(text.split(" "), " ", width);

/** The widths of as many columns as fit, from the left. Two always stay. */
function columnWidths(columns: readonly string[][], width: number): number[] {
  const natural = columns.map(widest);
  if (totalWidth(natural) <= width) return natural;
  const widths = columns.map((texts, at) =>
    Math.max(widest(texts.flatMap((text) => text.split(" "))), Math.min(natural[at] as number, MIN_WRAP_WIDTH)),
  );
  while (widths.length > 2 && totalWidth(widths) > width) widths.pop();
  if (totalWidth(widths) > width) {
    // The few words that are too long for their column get lines of their own.
    const first = Math.min(widths[0] as number, Math.floor(width / 2));
    return [first, width - first - GAP.length].slice(0, widths.length);
  }
  for (const [at, least] of widths.entries())
    widths[at] = Math.min(natural[at] as number, least + width - totalWidth(widths));
  return widths;
}

function alignedLines(row: Row, widths: readonly number[], output: Output): string[] {
  const cells = row.slice(0, widths.length).map(({ text }, at) => wrapText(text, widths[at] as number));
  const lines: string[] = [];
  for (let depth = 0; cells.some(({ length }) => length > depth); depth++) {
    let [line, end] = ["", 0];
    for (const [at, { [depth]: text }] of cells.entries()) {
      if (!text) continue;
      const column = totalWidth([...widths.slice(0, at), 0]);
      const start = Math.max(0, Math.min(column, terminalWidth(output) - displayWidth(text)));
      if (line && end + GAP.length > start) {
        lines.push(line);
        [line, end] = ["", 0];
      }
      line += " ".repeat(start - end) + paint(output, row[at]?.style, text);
      end = start + displayWidth(text);
    }
    lines.push(line.trimEnd());
  }
  return lines;
}

/** Cells whose column did not fit are printed under their row, each after its heading. */
function labelledLines(row: Row, headings: readonly string[], width: number, output: Output): string[] {
  const room = width - GAP.length;
  const pieces = row.flatMap(({ text, style }, at) => {
    const words = text.split(" ").map((word) => paint(output, style, word));
    return text ? packLines([paint(output, "dim", `${headings[at]}:`), ...words], " ", room) : [];
  });
  return packLines(pieces, GAP, room).map((line) => GAP + line);
}

function write(lines: readonly string[], output: Output): void {
  for (const line of lines) output.write(`${line}\n`);
}

export function printTable(
  output: Output,
  cells: readonly (readonly Cell[])[],
  headings: readonly string[],
  { showHeadings = true } = {},
): void {
  const [body, width] = [cells.map(escapeRow), terminalWidth(output)];
  const head: Row[] = showHeadings ? [headings.map((text) => ({ text: text.toUpperCase(), style: "bold" }))] : [];
  const textsAt = (rows: readonly Row[], at: number): string[] => rows.map((row) => row[at]?.text ?? "");
  const all = [...headings.keys()];
  const isTight = body.length > 0 && totalWidth(all.map((at) => widest(textsAt([...head, ...body], at)))) > width;
  const used = isTight ? all.filter((at) => textsAt(body, at).some(Boolean)) : all;
  const widths = columnWidths(
    used.map((at) => textsAt([...head, ...body], at)),
    width,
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
  output: Output,
  fields: readonly (readonly [label: string, value: Cell | undefined])[],
): void {
  const rows = fields.flatMap(([text, value]) => (value ? [escapeRow([{ text, style: "dim" }, value])] : []));
  const columns = [0, 1].map((at) => rows.map((row) => row[at]?.text ?? ""));
  const widths = columnWidths(columns, terminalWidth(output));
  for (const row of rows) write(alignedLines(row, widths, output), output);
}
