import { CHOSEN_ID_OBJECTS } from "./chosen-ids.ts";
import { type Field, getFields, type StringClass } from "./fields.ts";

/** No link, no space and no `@`, but for card brands and an event destination's `events_from`. */
const CODE =
  /^(?:[\w.[\]*/+-]{0,255}|American Express|Cartes Bancaires|Diners Club|Eftpos Australia|@(?:accounts|self|organization_members(?:\/@accounts)?))$/;

const FORMS: Record<StringClass, RegExp> = {
  id: /^(?:[\w./-]{0,255}|[\w.:-]{0,255})$/,
  enum: CODE,
  code: CODE,
  currency: /^(?:[a-z]{3,5}|[A-Z]{3})$/,
  country: /^[A-Za-z]{2}$/,
  time: /^(?:\d{4}-\d\d(?:-\d\d(?:T[\d:.]+(?:Z|[+-][\d:]+)?)?)?|\d\d:\d\d|\d{10})$/,
  decimal: /^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i,
  link: /^[\w./:%?&=[\]+,~*-]*$/,
  price_list: /^/,
};

/** The keys of a map that Stripe fills: a currency or a country. */
export const isCodeKey = (key: string): boolean => /^(?:[a-z]{2,5}|[A-Z]{2})$/.test(key);

/** Whether a string, number or flag looks like what its field holds, and so is not free text in its place. */
export function looksLike({ holds, row }: Field, value: string | number | boolean): boolean {
  if (typeof value === "boolean") return holds === "boolean";
  if (typeof value === "number") return holds === "number" || holds === "decimal" || holds === "time";
  switch (holds) {
    // In v2, large integers are strings, and so are the times of an object that the catalog lacks.
    case "number":
      return FORMS.decimal.test(value) || FORMS.time.test(value);
    case "object":
      return CHOSEN_ID_OBJECTS.has(row) || FORMS.id.test(value);
    // A hash that has an id may be given as that id, and OAuth's `error` is a code.
    case "hash":
      return (row === "error" || getFields(row).has("id")) && FORMS.id.test(value);
    default:
      return holds in FORMS && FORMS[holds as StringClass].test(value);
  }
}
