// Refuses to filter or search by a hidden field, because the results would reveal its value.
import { type Field, type Fields, getFields, objectFields } from "../catalog/fields.ts";
import { PERSONAL_FILTERS, PLAIN_FILTERS, takesFilters } from "../catalog/filters.ts";
import { Refusal } from "../refusal.ts";
import { isExpansion } from "../request/parameters.ts";
import type { StripeRequest } from "../request/request.ts";
import { quote } from "../text.ts";
import { type Hiding, hidesByName, hidesField } from "./hiding.ts";
import { fieldsSearched } from "./search-query.ts";

const refuse = (message: string): Refusal => new Refusal("field_restricted", message);

function fieldsBeneath({ holds, item, row }: Field): Fields | undefined {
  if (holds === "list" && item) return fieldsBeneath(item);
  return holds === "hash" ? getFields(row) : holds === "object" ? objectFields(row) : undefined;
}

/** The first name on a path into an object that `pii` or `anonymize` hides. */
function firstHiddenField(hiding: Hiding, object: string, path: readonly string[]): string | undefined {
  let fields: Fields | undefined = objectFields(object);
  for (const written of path) {
    const name = written.toLowerCase();
    if (/^\d*$/.test(name)) continue;
    const field: Field | undefined = fields?.get(name);
    const isHidden = field
      ? hidesField(hiding, field)
      : hidesByName(hiding, name) ||
        (hiding.pii && PERSONAL_FILTERS.get(object) === name) ||
        (hiding.anonymize && !PLAIN_FILTERS.has(name));
    if (isHidden) return written;
    fields = field && fieldsBeneath(field);
  }
  return undefined;
}

export function checkFilters(hiding: Hiding, { operation, parameters }: StripeRequest): Refusal | undefined {
  const filters = takesFilters(operation);
  for (const { name, value } of parameters.items) {
    const isSearch = name.root === "query";
    if (!isSearch && (operation.access !== "read" || isExpansion(name))) continue;
    const paths = isSearch ? fieldsSearched(value) : [name.path];
    if (!paths) return refuse("The search query has a quote that is not closed, so its fields cannot be checked.");
    for (const path of paths) {
      const field =
        path.find((each) => hiding.names.has(each.toLowerCase())) ??
        (isSearch || filters ? firstHiddenField(hiding, operation.returns, path) : undefined);
      if (field !== undefined)
        return refuse(`The credential cannot filter or search by the hidden field ${quote(field)}.`);
    }
  }
  return undefined;
}
