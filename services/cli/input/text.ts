import { readFileSync } from "node:fs";
import { buffer } from "node:stream/consumers";
import { quote } from "../../core/text.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import type { Io } from "../io.ts";

const FILE_PROBLEMS: Record<string, string> = {
  ENOENT: "there is no such file or folder",
  EACCES: "permission denied",
  EISDIR: "it is a folder",
  ENOSPC: "the disk is full",
};

export const NOT_TEXT = "this is not UTF-8 or UTF-16 text. Save it as UTF-8.";

export const fileProblem = ({ code = "unknown error" }: NodeJS.ErrnoException): string => FILE_PROBLEMS[code] ?? code;

/** UTF-16 is known by its byte-order mark, or by the zero beside its first ASCII character. */
export function detectEncoding([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || first === 0 ? "utf-16be" : "utf-8";
}

/** Decodes every file that a user gives. Removes the byte-order mark, and normalizes line ends. */
function decodeText(source: string, bytes: Buffer): string {
  try {
    const text = new TextDecoder(detectEncoding(bytes), { fatal: true }).decode(bytes);
    if (!text.includes("\0")) return text.replace(/\r\n?/g, "\n");
  } catch {
    // Reported below.
  }
  throw new FieldError(source, NOT_TEXT);
}

function readBytes(io: Io, flag: string, path: string): Buffer {
  try {
    return readFileSync(io.locate(path));
  } catch (error) {
    throw new FieldError(flag, `cannot read ${quote(path)}: ${fileProblem(error as NodeJS.ErrnoException)}.`);
  }
}

export const readText = (io: Io, flag: string, path: string): string => decodeText(flag, readBytes(io, flag, path));

export const sourceName = (path: string): string => (path === "-" ? "stdin" : path);

/** A file's text, or that of stdin for `-` or no path. */
export async function readInput(io: Io, what: string, path: string | undefined): Promise<string> {
  if (path !== undefined && path !== "-") return readText(io, what, path);
  if (io.stdin.isTTY) io.stderr.write(`Paste the ${what}, then press Enter and Ctrl-D.\n`);
  return decodeText(what, await buffer(io.stdin));
}

/** Splits a list at commas and line ends. */
export const splitItems = (text: string): string[] =>
  text
    .split(/[,\n]/)
    .map((item) => item.trim())
    .filter((item) => item !== "");
