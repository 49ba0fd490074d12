// Reads a tool's `parameters`, which is JSON text or the object itself.
import { visit } from "jsonc-parser";
import type { Operation } from "../../core/catalog/operations.ts";
import { LIMITS } from "../../core/limits.ts";
import { isObject, parseJson } from "../../core/objects/object.ts";
import { malformed, type Refusal, TOO_DEEP, TOO_MANY_PARAMETERS } from "../../core/refusal.ts";
import { quote } from "../../core/text.ts";

export type ToolParameters = Record<string, unknown>;

const notAnObject = (problem: string): Refusal =>
  malformed(`\`parameters\` must be a JSON object, such as {"limit": 3}, but ${problem}.`);

const BLANK_MEANS_ALL = malformed(
  "`parameters` is blank, which could mean the whole amount. Give the amount, or {} if that is what you want.",
);

/** `JSON.parse` would keep only the last of two amounts, and say nothing. */
function checkText(text: string): void {
  const open: Set<string>[] = [];
  let values = 0;
  function count(): void {
    // `encode` counts exactly. Here lists and hashes count too.
    if (++values > 2 * LIMITS.parameters) throw TOO_MANY_PARAMETERS;
  }
  function begin(): void {
    count();
    if (open.push(new Set()) > LIMITS.nesting) throw TOO_DEEP;
  }
  visit(
    text,
    {
      onObjectBegin: begin,
      onArrayBegin: begin,
      onObjectEnd: () => open.pop(),
      onArrayEnd: () => open.pop(),
      onLiteralValue: count,
      onObjectProperty(key) {
        if (open.at(-1)?.has(key)) throw malformed(`The key ${quote(key)} is given twice. Send it once.`);
        open.at(-1)?.add(key);
      },
      onError(_code, offset) {
        throw notAnObject(`it is not valid JSON at character ${offset}`);
      },
    },
    { disallowComments: true },
  );
}

const takesAmount = ({ access, parameters }: Operation): boolean =>
  access === "write" && [...parameters].some((name) => name.startsWith("amount"));

/** Throws a Refusal. Text is never repaired, or taken for no parameters: a refund with no amount refunds everything. */
export function readParameters(
  given: ToolParameters | string | undefined,
  operation: Operation | undefined,
): ToolParameters {
  if (typeof given !== "string") return given ?? {};
  // Strict modes make a model fill in every argument.
  if (given.trim() === "") {
    if (operation && takesAmount(operation)) throw BLANK_MEANS_ALL;
    return {};
  }
  checkText(given);
  const parsed = parseJson(given);
  if (!isObject(parsed) || Array.isArray(parsed)) throw notAnObject("it is another kind of value");
  return parsed;
}
