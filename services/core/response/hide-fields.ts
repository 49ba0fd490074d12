// Caller-controlled text never switches hiding off: an `object` tag shows a field only where the catalog expects an
// object. Anywhere else the names of personal-data.ts apply as well, so a tag can only hide more.
import type { Field } from "../catalog/fields.ts";
import { KEY_FIELDS } from "../catalog/sensitive.ts";
import { isCodeKey, looksLike } from "../catalog/value-forms.ts";
import { DROP, type Edit, type Editor } from "./edit-json.ts";
import { type Hiding, hidesByName, hidesField } from "./hiding.ts";
import { enter, type Scope } from "./scope.ts";

const REDACTED = '"[redacted]"';

/**
 * A replacement for a hidden value that is valid for the SDKs' types. SDKs parse times and decimals, so those must
 * parse.
 */
function placeholder(scope: Scope, key: string | undefined, field: Field | undefined, value: unknown): Edit<Scope> {
  if (!field || field.nullable) return "null";
  switch (field.holds) {
    case "any":
      return "null";
    case "list":
      return "[]";
    case "map":
      return "{}";
    case "hash":
    case "object":
    case "subject":
      if (typeof value === "string") return REDACTED;
      return typeof value !== "object" || Array.isArray(value)
        ? "{}"
        : { ...enter(scope, key, field, value as object), hidden: true };
    case "number":
      return field.optional ? DROP : "0";
    case "boolean":
      return field.optional ? DROP : "false";
    case "decimal":
      return '"0"';
    case "time":
      return '"1970-01-01T00:00:00.000Z"';
    case "enum":
      // A required enum keeps its value, since any other would be invalid or false. The generator checks that none is
      // personal.
      if (typeof value === "string" && looksLike(field, value) && !field.optional) return undefined;
      return field.optional ? DROP : REDACTED;
    default:
      return REDACTED;
  }
}

/** Decides what to do with each value of a response. Stripe's keys are removed under every policy. */
export function fieldEditor(hiding: Hiding = { names: new Set(), pii: false, anonymize: false }): Editor<Scope> {
  const { names, anonymize } = hiding;
  return (scope, key, value) => {
    const field = key === undefined ? scope.item : (scope.fields?.get(key) ?? scope.item);
    if (key !== undefined) {
      if ((names.size > 0 && names.has(key.toLowerCase())) || (KEY_FIELDS.has(key) && !scope.inFreeText)) return "null";
      if (anonymize && (!field || (scope.item && !isCodeKey(key)))) return DROP;
    }
    if (value === null) return undefined;
    const isMatchedByName = key !== undefined && (!field || scope.item !== undefined || scope.isUntrusted);
    if (scope.hidden || (field && hidesField(hiding, field)) || (isMatchedByName && hidesByName(hiding, key)))
      return placeholder(scope, key, field, value);
    if (typeof value === "object") {
      const inner = enter(scope, key, field, value);
      return anonymize && inner.isUntrusted ? placeholder(scope, key, field, undefined) : inner;
    }
    const shows = !anonymize || (field && looksLike(field, value as string | number | boolean));
    return shows ? undefined : placeholder(scope, key, field, value);
  };
}
