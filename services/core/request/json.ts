import { visit } from "jsonc-parser";
import { LIMITS } from "../limits.ts";
import { malformed, Refusal, tooLarge } from "../refusal.ts";
import { quote } from "../text.ts";
import { nameFromPath, type ParameterList } from "./parameters.ts";

/** Every value repeats the keys above it, so a small body with long keys could otherwise cost a great deal. */
const MAX_KEY_CHARS = 256;

/** Reads a JSON body. `JSON.parse` would not do: it hides repeated keys and rounds numbers. */
export function readJson(text: string, into: ParameterList): Refusal | undefined {
  if (!/^\s*\{/.test(text)) return malformed("The body must be a JSON object.");
  const keysSeen: Set<string>[] = [];
  let containers = 0;
  const enter = (): void => {
    if (keysSeen.push(new Set()) > LIMITS.nesting) throw tooLarge(`Parameters may nest ${LIMITS.nesting} deep.`);
    if (++containers > LIMITS.parameters) throw tooLarge(`A request may have ${LIMITS.parameters} parameters.`);
  };
  const leave = (): void => void keysSeen.pop();
  try {
    visit(
      text,
      {
        onObjectBegin: enter,
        onArrayBegin: enter,
        onObjectEnd: leave,
        onArrayEnd: leave,
        onObjectProperty(key) {
          const keys = keysSeen.at(-1) as Set<string>;
          if (key.length > MAX_KEY_CHARS) throw tooLarge(`A JSON key may have ${MAX_KEY_CHARS} characters.`);
          if (keys.has(key)) throw malformed(`The key ${quote(key)} is given twice. Send it once.`);
          keys.add(key);
        },
        onLiteralValue(value, offset, length, _line, _column, path) {
          const name = nameFromPath(path().map(String));
          const spelt = typeof value === "string" ? value : value === null ? "" : text.slice(offset, offset + length);
          const refusal = name instanceof Refusal ? name : into.add({ name, value: spelt });
          if (refusal) throw refusal;
        },
        onError(_error, offset) {
          throw malformed(`The body is not valid JSON at character ${offset}.`);
        },
      },
      { disallowComments: true },
    );
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
  return undefined;
}
