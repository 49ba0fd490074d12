// Converts a parsed file to a message. It is driven by the .proto, so a new field needs no change here.
import { create, type DescField, ScalarType } from "@bufbuild/protobuf";
import { DurationSchema } from "@bufbuild/protobuf/wkt";
import { PolicySchema, RateLimitSchema, RuleSchema } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import { withoutUnsetFields } from "./printed.ts";
import { checkRule } from "./rule.ts";
import { asList, readFields, readScalar, type Tree, textMap, uniquePairs } from "./tree.ts";
import { asDuration, MINOR_UNITS, parseBoolean, parseDuration, parseNumber, parseWhole, splitRate } from "./values.ts";

/** An empty one would be taken for no condition, or for anyone. */
const NEVER_EMPTY = new Set(["allowed", "amount_over", "only_parameters", "approvers"]);

const isEmpty = (tree: Tree): boolean => ("pairs" in tree ? tree.pairs : asList(tree)).length === 0;

/** A rate limit may be written in one piece, as in `100/min`. */
function rateAsMap(tree: Tree, name: string): Tree {
  if (!("text" in tree)) return tree;
  const [requests, per] = splitRate(`${tree.where}: ${name}`, readScalar(tree, name));
  return textMap(tree.where, Object.entries({ requests, per }));
}

function readValue({ message, scalar, name }: DescField, tree: Tree): unknown {
  if (message === PolicySchema) return readMessage(message.fields, withoutUnsetFields(tree), name);
  if (message === RateLimitSchema) return readMessage(message.fields, rateAsMap(tree, name), name);
  if (message === RuleSchema) return checkRule(create(RuleSchema, readMessage(message.fields, tree, name)), tree);
  if (message && message !== DurationSchema) return readMessage(message.fields, tree, name);
  const text = readScalar(tree, name);
  const field = `${tree.where}: ${name}`;
  if (message) return parseDuration(field, asDuration(text));
  if (scalar === ScalarType.UINT64) return parseWhole(field, text, 64, name === "max_count" ? undefined : MINOR_UNITS);
  if (scalar === ScalarType.DOUBLE) return parseNumber(field, text);
  if (scalar === ScalarType.UINT32) return Number(parseWhole(field, text, 32));
  return scalar === ScalarType.BOOL ? parseBoolean(field, text) : text;
}

function readField(field: DescField, tree: Tree): unknown {
  if (field.fieldKind !== "scalar" && NEVER_EMPTY.has(field.name) && isEmpty(tree))
    throw new FieldError(tree.where, `${field.name} is empty. Give it a value, or leave it out.`);
  if (field.fieldKind === "list") return asList(tree).map((item) => readValue(field, item));
  if (field.fieldKind !== "map") return readValue(field, tree);
  return Object.fromEntries(
    uniquePairs(tree, field.name).map(({ key, value }) => [
      key,
      field.scalar === ScalarType.STRING ? readScalar(value, key) : readValue(field, value),
    ]),
  );
}

export function readMessage(fields: readonly DescField[], tree: Tree, what: string): Record<string, unknown> {
  const given = readFields(
    tree,
    what,
    fields.map(({ name }) => name),
  );
  return Object.fromEntries(
    fields
      .filter(({ name }) => given.has(name))
      .map((field) => [field.localName, readField(field, given.get(field.name) as Tree)]),
  );
}
