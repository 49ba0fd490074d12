// Turns what the SDKs declare into the rows of gen/catalog/fields.ts. core/catalog/fields.ts explains the notation.
import { PII_FIELDS } from "../../services/core/catalog/personal-data.ts";
import { CARRIERS, ENVELOPES } from "./envelopes.ts";
import { FIELD_CLASSES } from "./field-classes.ts";
import { UNDECLARED_FIELDS, UNDECLARED_HASHES } from "./older-fields.ts";
import type { Declared } from "./sdk-fields.ts";

type FieldClass = keyof typeof FIELD_CLASSES;

const ADDITIONS = { ...UNDECLARED_FIELDS, ...CARRIERS };

function readRules(): Map<string, FieldClass> {
  const rules = new Map<string, FieldClass>(PII_FIELDS.map((name) => [name, "personal"]));
  for (const [fieldClass, text] of Object.entries(FIELD_CLASSES))
    for (const rule of text.split(/\s+/)) {
      if (rules.has(rule)) throw new Error(`${rule} is classed twice.`);
      rules.set(rule, fieldClass as FieldClass);
    }
  return rules;
}

/** Throws at a string field that no rule fits. `unused` has the rules and additions that fit no field. */
export function fieldTypes(objects: Map<string, Declared>): { rows: Map<string, string>; unused: string[] } {
  const rules = readRules();
  const unused = new Set([...rules.keys(), ...Object.keys(ADDITIONS)].filter((rule) => !PII_FIELDS.includes(rule)));
  const unclassed: string[] = [];
  const written = Object.entries({ ...ENVELOPES, ...UNDECLARED_HASHES });
  const rows = new Map(written.map(([name, row]) => [name, row.replace(/\s+/g, " ")]));
  const hashNames = new Map<string, string>();

  function classify(object: string, path: string[]): FieldClass | undefined {
    const fitting = [`${object}:${path.join(".")}`, ...path.map((_, from) => path.slice(from).join("."))];
    const rule = fitting.find((each) => rules.has(each));
    if (rule) unused.delete(rule);
    return rule ? rules.get(rule) : undefined;
  }

  /** Hashes with the same fields share a row, which is named after the first of them. */
  function hashName(row: string, field: string): string {
    let name = hashNames.get(row);
    for (let count = 1; !name; count++) if (!rows.has(`${field}#${count}`)) name = `${field}#${count}`;
    hashNames.set(row, name);
    rows.set(name, row);
    return name;
  }

  function holds(declared: Declared, object: string, path: string[], inPersonal: boolean): string {
    const { list, map, fields, objects: tags, scalars } = declared;
    if (list) return `[${holds(list, object, path, inPersonal)}`;
    if (map) return `{${holds(map, object, path, inPersonal)}`;
    if (tags.size > 0) return `@${tags.size === 1 ? [...tags][0] : ""}`;
    if (fields) return `(${hashName(toRow(fields, object, path, inPersonal), path.at(-1) as string)}`;
    if (scalars.has("enum")) return "enum";
    if (scalars.has("open_enum")) return "code";
    if (scalars.has("decimal")) return "decimal";
    if (!scalars.has("string")) return [...scalars][0] ?? "any";
    const fieldClass = classify(object, path);
    if (!fieldClass || fieldClass === "by_type") unclassed.push(`${object}:${path.join(".")}`);
    return fieldClass === "personal" ? "text" : String(fieldClass);
  }

  function toRow(fields: Map<string, Declared>, object: string, path: string[], inPersonal: boolean): string {
    const isList = fields.has("has_more");
    const row = [...fields].map(([name, field]) => {
      if (isList && name === "url") return "url=link";
      // No rule is asked for a number, so one in a personal block, such as the year of a birth date, is personal.
      const personal = classify(object, [...path, name]) === "personal" || (inPersonal && field.scalars.has("number"));
      const marks = `${field.nullable ? "?" : ""}${field.optional ? "~" : ""}${personal ? "!" : ""}`;
      const what = holds(field, object, [...path, name], inPersonal || personal);
      if (personal && what === "enum" && !field.nullable && !field.optional)
        throw new Error(`${object}:${[...path, name].join(".")} is personal, and its type has no value to hide it.`);
      return `${name}${marks}=${what}`;
    });
    const place = `${object}:${path.join(".")}`;
    unused.delete(place);
    const added = `${isList ? "total_count~=number" : ""} ${ADDITIONS[place] ?? ""}`.match(/\S+/g) ?? [];
    return [...row, ...added.filter((field) => !fields.has(field.split(/\W/)[0] as string))].sort().join(" ");
  }

  for (const object of [...objects.keys()].sort())
    rows.set(object, toRow(objects.get(object)?.fields ?? new Map(), object, [], false));
  if (unclassed.length > 0) throw new Error(`Class these fields in field-classes.ts:\n${unclassed.join("\n")}`);
  return { rows, unused: [...unused] };
}
