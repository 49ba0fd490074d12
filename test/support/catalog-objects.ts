import { FIELD_ROWS } from "../../gen/catalog/fields.ts";
import { getFields } from "../../services/core/catalog/fields.ts";
import { KEY_FIELDS } from "../../services/core/catalog/sensitive.ts";

export const PERSONAL = "Pat Personal";
export const PERSONAL_NUMBER = 19870605;
export const TEXT = "Free text";

export const OBJECTS = Object.keys(FIELD_ROWS).filter(
  (row) => !row.includes("#") && getFields(row).get("object")?.holds === "enum" && row !== "charges",
);

const SAMPLES = {
  id: "id_1",
  enum: "one",
  code: "one",
  currency: "usd",
  country: "NO",
  time: "2026-01-02T03:04:05.000Z",
  decimal: "1.5",
  link: "/v1/things?page=2",
  price_list: "Blue mug",
  text: TEXT,
  any: TEXT,
  number: 7,
  boolean: true,
};

/** An object with every field that the catalog knows. `pick(n)` chooses below n: what is expanded, and the order. */
export function objectOf(tag, pick = (_count) => 0, depth = 0) {
  const hashOf = (row, personal) => {
    const entries = [...getFields(row)].map(([name, field]) => [name, valueFor(field, personal || field.personal)]);
    return Object.fromEntries(pick(2) ? entries.reverse() : entries);
  };
  function valueFor({ holds, item, row }, personal) {
    if (holds === "list") return [valueFor(item, personal)];
    if (holds === "map") return { usd: valueFor(item, personal) };
    if (holds === "hash") return hashOf(row, personal);
    if (holds === "subject") return {};
    if (holds === "object")
      return depth < 2 && pick(6) === 1 ? objectOf(row || OBJECTS[pick(OBJECTS.length)], pick, depth + 1) : "id_1";
    if (personal && holds === "text") return PERSONAL;
    return personal && holds === "number" ? PERSONAL_NUMBER : SAMPLES[holds];
  }
  return { ...hashOf(tag, false), object: tag };
}

/** The paths at which a filtered object breaks the SDK's types, given that the original kept to them. Keys are always null. */
export function typeFaults(shown, original, row = original.object, path = row) {
  function faults({ holds, item, row: inner, nullable, optional }, value, was, at) {
    if (value === undefined || value === null)
      return (value === null ? nullable || holds === "any" : optional) ? [] : [at];
    if (typeof value !== typeof was || Array.isArray(value) !== Array.isArray(was)) return [at];
    if (item) return Object.keys(value).flatMap((key) => faults(item, value[key], was[key], at));
    if (typeof value === "object") return typeFaults(value, was, holds === "hash" ? inner : was.object, at);
    const parses = {
      enum: value === was,
      decimal: !Number.isNaN(Number(value)),
      time: !Number.isNaN(Date.parse(value)),
    };
    return parses[holds] === false ? [at] : [];
  }
  return [...getFields(row)].flatMap(([name, field]) =>
    name in original && !KEY_FIELDS.has(name) ? faults(field, shown[name], original[name], `${path}.${name}`) : [],
  );
}

/** Each scalar of a value, with its path, as in `["owner.address.city", "Oslo"]`. */
export function leavesOf(value, path = "") {
  if (typeof value !== "object" || value === null) return [[path, value]];
  return Object.entries(value).flatMap(([key, inner]) => leavesOf(inner, path ? `${path}.${key}` : key));
}
