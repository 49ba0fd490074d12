import { visit } from "jsonc-parser";
import { LIMITS } from "../limits.ts";
import { malformed, Refusal, tooLarge } from "../refusal.ts";
import { STEP_ITEMS, type Steps } from "../steps.ts";
import { quote } from "../text.ts";
import { nameFromPath, type ParameterList } from "./parameters.ts";

/** Every value repeats the keys above it, so a small body with long keys could otherwise cost a great deal. */
const MAX_KEY_CHARS = 256;

interface Leaf {
  path: (string | number)[];
  value: string;
}

/** `JSON.parse` would not do: it hides repeated keys and rounds numbers. Throws a Refusal. */
function leavesOf(text: string): Leaf[] {
  const leaves: Leaf[] = [];
  const keysSeen: Set<string>[] = [];
  let containers = 0;
  const tooMany = (): Refusal => tooLarge(`A request may have ${LIMITS.parameters} parameters.`);
  const enter = (): void => {
    if (keysSeen.push(new Set()) > LIMITS.nesting) throw tooLarge(`Parameters may nest ${LIMITS.nesting} deep.`);
    if (++containers > LIMITS.parameters) throw tooMany();
  };
  const leave = (): void => void keysSeen.pop();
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
      onLiteralValue(parsed, offset, length, _line, _column, path) {
        const value = typeof parsed === "string" ? parsed : parsed === null ? "" : text.slice(offset, offset + length);
        if (leaves.push({ path: path(), value }) > LIMITS.parameters) throw tooMany();
      },
      onError(_error, offset) {
        throw malformed(`The body is not valid JSON at character ${offset}.`);
      },
    },
    { disallowComments: true },
  );
  return leaves;
}

/** Reads a JSON body. */
export function* readJsonInSteps(text: string, into: ParameterList): Steps<Refusal | undefined> {
  if (!/^\s*\{/.test(text)) return malformed("The body must be a JSON object.");
  try {
    for (const [index, { path, value }] of leavesOf(text).entries()) {
      const name = nameFromPath(path.map(String));
      const refusal = name instanceof Refusal ? name : into.add({ name, value });
      if (refusal) return refusal;
      if ((index + 1) % STEP_ITEMS === 0) yield;
    }
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
  return undefined;
}
