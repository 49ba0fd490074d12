// What a rule's values mean depends on its parameter: `1.00` is a fine percentage, and a mistake as an amount. This reads
// them by the parameter's type in the catalog, so that a rule never silently says something other than what was meant.
import type { Rule } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { isCurrency } from "../../core/catalog/currencies.ts";
import { isFreeText } from "../../core/catalog/free-text.ts";
import { parseGrants } from "../../core/catalog/grants.ts";
import { type ParameterType, parametersOf } from "../../core/catalog/parameters.ts";
import { ANY_INDEX, keysOf } from "../../core/policy/rules/parameter.ts";
import { hasBounds, operationsUnder } from "../../core/policy/rules/scope.ts";
import { quote } from "../../core/text.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import { listOf, type Tree, textOf, treeAt } from "./tree.ts";
import { MINOR_UNITS, parseBoolean, parseNumber, parseWhole } from "./values.ts";

type ValueKind = "boolean" | "number" | "enum" | "currency" | "text";

/** Stripe's other numbers are whole. */
const FRACTIONAL = /percent|(^|_)rate($|_p)|_decimal$|^(height|length|weight|width|metric_tons)$/;
const MONEY = /amount|fee|balance|cost|^(value|total|tax)$/;
const SEPARATOR = /\s*[,;|]\s*|\s+(?:or|and|-|\/)\s+|\s+/;
const ID_OR_URL = /^[a-z]+_\w+\*?$|^\w+:\/\//;

/** The types of the fields with this name, at any depth. */
function typesNamed(name: string, type: ParameterType, seen: Set<ParameterType>): ParameterType[] {
  if (seen.has(type)) return [];
  seen.add(type);
  const children = [...(type.fields?.values() ?? []), type.list, type.map].filter((child) => child !== undefined);
  const own = type.fields?.get(name);
  return [...(own ? [own.list ?? own] : []), ...children.flatMap((child) => typesNamed(name, child, seen))];
}

function valueKind(rule: Rule, name: string): ValueKind {
  if (/(^|_)currency$/.test(name)) return "currency";
  let operations: string[];
  try {
    operations = parseGrants("operations", rule.operations).map((grant) => grant.name);
  } catch {
    // Validation reports this, with the rule's place in the policy.
    return "text";
  }
  const seen = new Set<ParameterType>();
  const roots = operationsUnder({ ...rule, operations }).map(parametersOf);
  const own = roots.flatMap(({ fields }) => fields?.get(name) ?? []).map((type) => type.list ?? type);
  const types = own.length > 0 ? own : roots.flatMap((root) => typesNamed(name, root, seen));
  const scalars = new Set(types.flatMap((type) => type.scalars ?? []));
  if (scalars.has("number") || scalars.has("decimal")) return "number";
  if (scalars.has("boolean")) return "boolean";
  return types.length > 0 && types.every(({ values }) => values) ? "enum" : "text";
}

function readNumber(field: string, text: string, name: string): string {
  const advice = MONEY.test(name) ? MINOR_UNITS : `${name} has no fraction, so write only digits.`;
  // `unit_amount_decimal` is in minor units too, and only a price in dollars is written as 1.50.
  const isDollars = name.endsWith("amount_decimal") && /\.\d0$/.test(text);
  if (FRACTIONAL.test(name) && !isDollars) {
    parseNumber(field, text);
    return text.replaceAll("_", "");
  }
  const sign = text.startsWith("-") ? "-" : "";
  return sign + parseWhole(field, text.slice(sign.length), 64, advice);
}

function readAllowed(item: Tree, kind: ValueKind, name: string, isInList: boolean): string {
  const [field, written] = [`${item.where}: allowed`, textOf(item, "allowed")];
  const text = written.trim();
  const isQuoted = "quoted" in item && item.quoted;
  const parts = text.split(SEPARATOR);
  // Outside a list, 100,200 could be two numbers. 1,000 and 100,000 could not.
  const isGrouped = isInList ? /^-?\d+([,\s]\d{3})+$/ : /^-?(\d\d?([,\s]\d{3})+|\d{3}([,\s]0\d\d)+)$/;
  const isOneValue =
    kind === "text"
      ? isQuoted || ((isInList || !/[,;|]| or /.test(text)) && !parts.every((part) => ID_OR_URL.test(part)))
      : kind === "number" && isGrouped.test(text);
  if (parts.length > 1 && !isOneValue)
    throw new FieldError(
      field,
      `${quote(text)} could be several values. Write a list as [a, b], and one value ${kind === "text" ? "in quotes" : "without separators"}.`,
    );
  if (text.endsWith("*")) return written;
  if (kind === "boolean" && !/^\w+_\w+$|^recurring$/.test(text)) return String(parseBoolean(field, text));
  if (!isInList && !isQuoted && /^(true|false|yes|no)$/.test(text.toLowerCase()) && text !== "NO")
    throw new FieldError(
      field,
      "must list the values that the parameter may have. To match whenever the parameter is given, leave it out.",
    );
  if (kind === "number" && /\d/.test(text)) return readNumber(field, text, name);
  if (kind === "currency" && !isCurrency(text.toLowerCase()))
    throw new FieldError(field, `${quote(text)} is not a currency code such as 'usd'.`);
  // Stripe's enums are in lower case, except for codes such as US and en-GB.
  const isCapitalized = kind !== "text" && /^([A-Z][a-z]\w+|[A-Z_]{4,})$/.test(text);
  return isCapitalized || (!isQuoted && /^(true|false)$/i.test(text)) ? text.toLowerCase() : written;
}

/** `tree` is what `rule` was read from. Returns the rule with its `allowed` values as a request would have them. */
export function checkRule(rule: Rule, tree: Tree): Rule {
  const keys = keysOf(rule.parameter.trim()).filter((key) => key !== ANY_INDEX);
  const name = keys.at(-1);
  if (name === undefined) return rule;
  const [required, allowed] = [treeAt(tree, ["required"]), treeAt(tree, ["allowed"])];
  if (required && !rule.required && !hasBounds(rule))
    throw new FieldError(
      required.where,
      `without \`required: true\`, \`allowed\`, \`min\` or \`max\`, the rule applies whenever ${name} is given. If you mean that, remove \`required\`. If ${name} is optional, remove the rule.`,
    );
  for (const bound of isFreeText(keys) ? [] : ["min", "max"]) {
    const value = treeAt(tree, [bound]);
    if (value) readNumber(`${value.where}: ${bound}`, textOf(value, bound).trim(), name);
  }
  if (!allowed) return rule;
  const kind = isFreeText(keys) ? "text" : valueKind(rule, name);
  return { ...rule, allowed: listOf(allowed).map((item) => readAllowed(item, kind, name, item !== allowed)) };
}
