// Reads input that may be larger than memory, line by line and more than once.
import { randomUUID } from "node:crypto";
import { type FileHandle, open, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { MIB } from "../../core/limits.ts";
import { quote } from "../../core/text.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import type { Io } from "../io.ts";
import { detectEncoding, fileProblem, NOT_TEXT } from "./text.ts";

const CHUNK_BYTES = MIB / 4;
const MAX_LINE_CHARS = 64 * MIB;

async function* readText(what: string, file: FileHandle): AsyncGenerator<string> {
  const buffer = Buffer.alloc(CHUNK_BYTES);
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  for (let position = 0, more = true; more; ) {
    const { bytesRead } = await file.read(buffer, 0, CHUNK_BYTES, position);
    const bytes = buffer.subarray(0, bytesRead);
    position += bytesRead;
    more = bytesRead > 0;
    decoder ??= new TextDecoder(detectEncoding(bytes), { fatal: true });
    try {
      yield decoder.decode(bytes, { stream: more });
    } catch {
      throw new FieldError(what, NOT_TEXT);
    }
  }
}

async function* readLines(what: string, file: FileHandle): AsyncGenerator<string> {
  let [unfinished, endedInReturn] = ["", false];
  for await (const text of readText(what, file)) {
    // A chunk may end between the two characters of CRLF.
    const lines = text.slice(endedInReturn && text.startsWith("\n") ? 1 : 0).split(/\r\n?|\n/);
    endedInReturn = text.endsWith("\r");
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() as string;
    if (unfinished.length > MAX_LINE_CHARS) throw new FieldError(what, `a line is over ${MAX_LINE_CHARS / MIB} MiB.`);
    yield* lines;
  }
  yield unfinished;
}

/** The copy is unlinked at once, so it goes away however the process ends. */
async function copyToTemporaryFile(what: string, input: AsyncIterable<Buffer>): Promise<FileHandle> {
  const path = join(tmpdir(), `stripe-proxy-${randomUUID()}`);
  try {
    const file = await open(path, "wx+", 0o600);
    await rm(path);
    await writeFile(file, input);
    return file;
  } catch (error) {
    const problem = fileProblem(error as NodeJS.ErrnoException);
    throw new Error(`cannot copy the ${what} to ${quote(tmpdir())}: ${problem}. Give it as a file, or set TMPDIR.`);
  }
}

async function openSeekable(io: Io, what: string, path: string): Promise<FileHandle> {
  const refuse = (error: NodeJS.ErrnoException): never => {
    throw new FieldError(what, `cannot read ${quote(path)}: ${fileProblem(error)}.`);
  };
  const file = await open(io.locate(path)).catch(refuse);
  const stats = await file.stat();
  if (stats.isFile()) return file;
  if (!stats.isDirectory()) return copyToTemporaryFile(what, file.createReadStream());
  await file.close();
  return refuse(Object.assign(new Error(), { code: "EISDIR" }));
}

/** Reads a file, or stdin for `-` or no path. Each call of `lines` starts again at the first line. */
export async function withLines<Result>(
  io: Io,
  what: string,
  path: string | undefined,
  work: (lines: () => AsyncIterable<string>) => Promise<Result>,
): Promise<Result> {
  const fromStdin = path === undefined || path === "-";
  if (fromStdin && io.stdin.isTTY) io.say(`reading the ${what} from the terminal. End it with Ctrl-D.`);
  const file = await (fromStdin ? copyToTemporaryFile(what, io.stdin) : openSeekable(io, what, path));
  return work(() => readLines(what, file)).finally(() => file.close());
}
