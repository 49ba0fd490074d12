// From a file's tree to a message. It follows the .proto, so a new field needs no change here.
import { type DescField, ScalarType } from "@bufbuild/protobuf";
import { DurationSchema } from "@bufbuild/protobuf/wkt";
import { FieldError } from "../../core/field-error.ts";
import { quote } from "../../core/text.ts";
import { fieldsOf, listOf, pairsOf, type Tree, textOf } from "./tree.ts";
import { parseBoolean, parseDuration, parseNumber, parseWhole } from "./values.ts";

const MINOR_UNITS = "Amounts are in minor units: write 50000 for 500.00 USD, and 500 for 500 JPY.";
/** A rule's condition. An empty one would read as none. */
const NEVER_EMPTY = new Set(["allowed", "amount_over"]);

const isEmpty = (tree: Tree): boolean => ("pairs" in tree ? tree.pairs : listOf(tree)).length === 0;

function singleOf({ message, scalar, name }: DescField, tree: Tree): unknown {
  if (message && message !== DurationSchema) return messageOf(message.fields, tree, name);
  const text = textOf(tree, name);
  const field = `${tree.where}: ${name}`;
  if (message) return parseDuration(field, text);
  if (scalar === ScalarType.UINT64) return parseWhole(field, text, 64, MINOR_UNITS);
  if (scalar === ScalarType.DOUBLE) return parseNumber(field, text);
  if (scalar === ScalarType.UINT32) return Number(parseWhole(field, text, 32));
  return scalar === ScalarType.BOOL ? parseBoolean(field, text) : text;
}

function fieldOf(field: DescField, tree: Tree): unknown {
  if (field.fieldKind !== "scalar" && NEVER_EMPTY.has(field.name) && isEmpty(tree))
    throw new FieldError(tree.where, `${field.name} is empty. Give it a value, or leave it out.`);
  if (field.fieldKind === "list") return listOf(tree).map((item) => singleOf(field, item));
  if (field.fieldKind !== "map") return singleOf(field, tree);
  const entries = new Map<string, unknown>();
  for (const { key, where, value } of pairsOf(tree, field.name)) {
    if (entries.has(key)) throw new FieldError(where, `the key ${quote(key)} is repeated. Keep one of them.`);
    entries.set(key, field.scalar === ScalarType.STRING ? textOf(value, key) : singleOf(field, value));
  }
  return Object.fromEntries(entries);
}

export function messageOf(fields: readonly DescField[], tree: Tree, what: string): Record<string, unknown> {
  const given = fieldsOf(
    tree,
    what,
    fields.map(({ name }) => name),
  );
  return Object.fromEntries(
    fields
      .filter(({ name }) => given.has(name))
      .map((field) => [field.localName, fieldOf(field, given.get(field.name) as Tree)]),
  );
}
