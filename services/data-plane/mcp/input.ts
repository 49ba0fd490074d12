// Checks a tool's arguments.
import { fromJsonSchema, type JsonSchemaType } from "@modelcontextprotocol/server";
import { LIMITS } from "../../core/limits.ts";
import { malformed, tooLarge } from "../../core/refusal.ts";
import { didYouMean, quote } from "../../core/text.ts";
import { count } from "../../core/words/numbers.ts";
import type { StripeInput } from "./stripe-tools.ts";
import { TOOL_NAMES, TOOLS, type ToolName } from "./tools.ts";

export type ToolInput = StripeInput & { query: string; operation: string; parameter?: string; id: string };

const MAX_ITEMS = 100;
const MAX_TEXT_CHARS = 1000;

const VALIDATORS = new Map(
  TOOL_NAMES.map((name) => [name, fromJsonSchema<ToolInput>(TOOLS[name].inputSchema as JsonSchemaType)]),
);

/** Runs before the validator, which allocates an error for each bad item. `encode` bounds `parameters`. */
function checkSize(name: string, value: unknown): void {
  const items = Array.isArray(value) ? value : [value];
  if (items.length > MAX_ITEMS) throw tooLarge(`\`${name}\` can have at most ${MAX_ITEMS} items.`);
  const maxChars = name === "path" ? LIMITS.headerBytes : MAX_TEXT_CHARS;
  if (items.some((item) => typeof item === "string" && item.length > maxChars))
    throw tooLarge(`Text in \`${name}\` can have at most ${count(maxChars, "character")}.`);
}

/** Throws a Refusal. An unknown argument is refused: if `params` were ignored, a partial refund would become a full one. */
export async function readInput(name: ToolName, given: Record<string, unknown>): Promise<ToolInput> {
  // Some models give null for what they leave out.
  const input = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== null));
  const known = Object.keys(TOOLS[name].inputSchema.properties ?? {});
  const unknown = Object.keys(input).find((key) => !known.includes(key));
  if (unknown !== undefined)
    throw malformed(
      `${name} takes no ${quote(unknown)}.${didYouMean(unknown, known) || ` It takes ${known.join(", ") || "nothing"}.`}`,
    );
  for (const [key, value] of Object.entries(input)) checkSize(key, value);
  const checked = await VALIDATORS.get(name)?.["~standard"].validate(input);
  const problem = checked?.issues?.[0]?.message
    .slice(0, 300)
    .replace(/\bdata\/?/g, "")
    .trim();
  if (problem) throw malformed(`The input of ${name} is not valid: ${problem}.`);
  return input as unknown as ToolInput;
}
