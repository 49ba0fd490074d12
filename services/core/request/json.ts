// Reads a JSON body. `JSON.parse` would not do: it hides repeated keys, rounds numbers, and cannot pause.
import { createScanner, type JSONScanner } from "jsonc-parser";
import { LIMITS } from "../limits.ts";
import { malformed, Refusal, TOO_DEEP, TOO_MANY_PARAMETERS, tooLarge, unlessRefused } from "../refusal.ts";
import { STEP_ITEMS, type Steps } from "../steps.ts";
import { quote } from "../text.ts";
import { nameFromPath, type ParameterList } from "./parameters.ts";

/** Every value repeats the keys above it, so a small body with long keys could otherwise cost a great deal. */
const MAX_KEY_CHARS = 256;
const SPACE = /[ \t\r\n]*/y;
/** The scanner has checked the rest of a number. */
const LITERAL = /^(?:true$|false$|null$|-?\d)/;

class JsonReader {
  readonly #scanner: JSONScanner;
  /** The text of the next token, which is empty at the end. */
  #token = "";
  #offset = 0;
  #values = 0;
  #containers = 0;

  constructor(
    private readonly text: string,
    private readonly into: ParameterList,
  ) {
    this.#scanner = createScanner(text);
  }

  *read(): Steps<void> {
    this.into.jsonEnds = new Map();
    this.#advance();
    if (this.text[this.#offset] !== "{") throw malformed("The body must be a JSON object.");
    yield* this.#container([]);
    this.#advance();
    if (this.#token !== "") throw this.#invalid();
  }

  #invalid(): Refusal {
    return malformed(`The body is not valid JSON at character ${this.#offset}.`);
  }

  #advance(): void {
    const scanner = this.#scanner;
    SPACE.lastIndex = scanner.getPosition();
    SPACE.test(this.text);
    this.#offset = SPACE.lastIndex;
    scanner.setPosition(this.#offset);
    scanner.scan();
    if (scanner.getTokenError()) throw this.#invalid();
    this.#token = this.text.slice(this.#offset, scanner.getPosition());
  }

  #skip(token: string): void {
    if (this.#token !== token) throw this.#invalid();
    this.#advance();
  }

  #key(seen: Set<string>): string {
    if (this.#token[0] !== '"') throw this.#invalid();
    const key = this.#scanner.getTokenValue();
    if (key.length > MAX_KEY_CHARS) throw tooLarge(`A JSON key can have at most ${MAX_KEY_CHARS} characters.`);
    if (seen.has(key)) throw malformed(`The key ${quote(key)} is given twice. Send it once.`);
    seen.add(key);
    this.#advance();
    this.#skip(":");
    return key;
  }

  #literal(path: readonly string[]): void {
    const isString = this.#token[0] === '"';
    if (!isString && !LITERAL.test(this.#token)) throw this.#invalid();
    const value = isString ? this.#scanner.getTokenValue() : this.#token === "null" ? "" : this.#token;
    unlessRefused(this.into.add({ name: unlessRefused(nameFromPath(path)), value }));
  }

  /** Like `#literal`, it stops at the value's last token. */
  *#container(path: readonly string[]): Steps<void> {
    if (path.length >= LIMITS.nesting) throw TOO_DEEP;
    if (++this.#containers > LIMITS.parameters) throw TOO_MANY_PARAMETERS;
    const keys = this.#token === "{" ? new Set<string>() : undefined;
    const closer = keys ? "}" : "]";
    this.#advance();
    if (this.#token === closer && path.length > 0)
      unlessRefused(
        this.into.addEmptyContainer({ name: unlessRefused(nameFromPath(path)), value: keys ? "{}" : "[]" }),
      );
    for (let index = 0; this.#token !== closer; index++) {
      if (index > 0) this.#skip(",");
      const key = keys ? this.#key(keys) : String(index);
      if (this.#token === "{" || this.#token === "[") yield* this.#container([...path, key]);
      else this.#literal([...path, key]);
      if (path.length === 0) this.into.jsonEnds?.set(key, this.#offset);
      this.#advance();
      if (++this.#values % STEP_ITEMS === 0) yield;
    }
  }
}

export function* readJsonInSteps(text: string, into: ParameterList): Steps<Refusal | undefined> {
  try {
    yield* new JsonReader(text, into).read();
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
  return undefined;
}
