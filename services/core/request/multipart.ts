import { isUtf8 } from "node:buffer";
import { LIMITS } from "../limits.ts";
import { malformed, Refusal, tooLarge } from "../refusal.ts";
import { nameFromText, type ParameterList, type ParameterName } from "./parameters.ts";

const DISPOSITION =
  /^content-disposition: *form-data; *name=(?:"([^"\\;%]+)"|([\w[\]]+))((?:; *filename\*?=(?:"(?:[^"\\]|\\.)*"|[^";\s]+)){0,2})$/i;
const PLAIN_HEADER =
  /^(content-type: *[\w.+/-]+(; *charset="?utf-8"?)?|content-length: *\d+|content-transfer-encoding: *(binary|[78]bit))$/i;
const FILE_TYPE = /^content-type:[ -~]*$/i;
const FILE_FIELD = "file";
const LF = 0x0a;

/**
 * Reads the fields of an upload as it streams by, holding none of the file. The bytes go to Stripe unchanged, so
 * this must refuse all that two parsers could disagree on, which the usual libraries skip or repair in silence.
 */
export class MultipartReader {
  readonly #marker: Buffer;
  #state: "content" | "headers" | "closed" = "content";
  /** It starts with a line end, so that the first delimiter looks like all the others. */
  #pending: Buffer = Buffer.from("\r\n");
  #part?: { name: ParameterName; chunks: Buffer[] };
  /** The bytes of fields and part headers that are held in memory. */
  heldBytes = 0;
  /** False if the first two pending bytes were already checked with the previous chunk. */
  #atPartStart = false;

  constructor(
    boundary: string,
    private readonly into: ParameterList,
  ) {
    this.#marker = Buffer.from(`--${boundary}`);
  }

  write(chunk: Buffer): Refusal | undefined {
    this.#pending = Buffer.concat([this.#pending, chunk]);
    for (;;) {
      const progress =
        this.#state === "content"
          ? this.#readContent()
          : this.#state === "headers"
            ? this.#readHeaders()
            : this.#readEpilogue();
      if (progress !== true) return progress || undefined;
    }
  }

  end(): Refusal | undefined {
    return this.#state === "closed" ? undefined : malformed("The multipart body has no closing boundary.");
  }

  #readContent(): Refusal | boolean {
    const bytes = this.#pending;
    const delimiterBytes = this.#marker.length + 2;
    for (
      let at = bytes.indexOf(this.#marker);
      at >= 0 && at + delimiterBytes <= bytes.length;
      at = bytes.indexOf(this.#marker, at + 1)
    ) {
      if (at < 2 && !this.#atPartStart) continue;
      const after = bytes.toString("latin1", at + delimiterBytes - 2, at + delimiterBytes);
      const ends = after === "\r\n" || after === "--";
      if (!ends && !((at === 0 || bytes[at - 1] === LF) && /^\s/.test(after))) continue;
      if (!ends || at < 2 || bytes.toString("latin1", at - 2, at) !== "\r\n")
        return malformed(
          "The multipart boundary appears where it could be read in two ways. Use a boundary that is not in the content.",
        );
      this.#state = after === "--" ? "closed" : "headers";
      return this.#take(at - 2, at + delimiterBytes) ?? this.#endPart() ?? true;
    }
    const safe = bytes.length - delimiterBytes - 1;
    if (safe < 2) return false;
    this.#atPartStart = false;
    return this.#take(safe, safe) ?? false;
  }

  /** Appends `length` bytes to the current part, and removes `consumed` bytes from the buffer. */
  #take(length: number, consumed: number): Refusal | undefined {
    const content = this.#pending.subarray(0, length);
    this.#pending = this.#pending.subarray(consumed);
    if (length === 0 || this.#part?.name.full === FILE_FIELD) return undefined;
    if (!this.#part) return malformed("The multipart body must start with its boundary.");
    this.#part.chunks.push(Buffer.from(content));
    return this.#hold(length);
  }

  #hold(length: number): Refusal | undefined {
    this.heldBytes += length;
    return this.heldBytes > LIMITS.bodyBytes
      ? tooLarge("The fields of the upload are over the limit of 1 MiB.")
      : undefined;
  }

  #endPart(): Refusal | undefined {
    if (!this.#part) return undefined;
    const value = Buffer.concat(this.#part.chunks);
    return isUtf8(value)
      ? this.into.add({ name: this.#part.name, value: value.toString(), isFile: this.#part.name.full === FILE_FIELD })
      : malformed("A multipart field is not UTF-8.");
  }

  #readHeaders(): Refusal | boolean {
    const end = this.#pending.indexOf("\r\n\r\n");
    if ((end < 0 ? this.#pending.length : end) > LIMITS.headerBytes)
      return tooLarge("The headers of a part are over the limit of 16 KiB.");
    if (end < 0) return false;
    const name = this.#nameIn(this.#pending.toString("utf8", 0, end));
    if (name instanceof Refusal) return name;
    this.#pending = this.#pending.subarray(end + 4);
    this.#part = { name, chunks: [] };
    this.#state = "content";
    this.#atPartStart = true;
    return this.#hold(end) ?? true;
  }

  #nameIn(headers: string): ParameterName | Refusal {
    const lines = headers.split("\r\n");
    const disposition = lines.find((line) => DISPOSITION.test(line));
    const [, quoted, bare, filename = ""] = DISPOSITION.exec(disposition ?? "") ?? [];
    const name = quoted ?? bare;
    const isFile = name === FILE_FIELD;
    const others = lines.filter((line) => !PLAIN_HEADER.test(line) && !(isFile && FILE_TYPE.test(line)));
    const isAmbiguous =
      /;\s*name\*?\s*=/i.test(filename) ||
      (filename !== "" && !isFile) ||
      headers.match(/content-disposition/gi)?.length !== 1;
    if (
      name === undefined ||
      others.length !== 1 ||
      isAmbiguous ||
      lines.some((line) => /[\r\n]/.test(line)) ||
      headers.includes(this.#marker.toString())
    )
      return malformed(
        "Each part needs one plain Content-Disposition header with a name, and only `file` may be a file.",
      );
    return nameFromText(name);
  }

  #readEpilogue(): Refusal | false {
    return this.#pending.length <= 4 && /^[\r\n]*$/.test(this.#pending.toString())
      ? false
      : malformed("Text follows the closing multipart boundary.");
  }
}
