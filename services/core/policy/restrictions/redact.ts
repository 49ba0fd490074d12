import { FieldError } from "../../field-error.ts";
import { Refusal } from "../../refusal.ts";
import { isExpansion } from "../../request/parameters.ts";
import { hidingOf } from "../../response/hiding.ts";
import { quote } from "../../text.ts";
import { type Restriction, tidyList } from "../restriction.ts";

const FIELD = "policy.redact";

/** In a search query, from the left: a string with what stands beside it, a word, or a quote that is never closed. */
const SEARCH_TOKEN = /(\[\s?)?("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')(\s*[:~=<>\]])?|(\w+)|["']/gs;

/** The words of a search query, less its values. Nothing, if it cannot be told which is which. */
function fieldsSearched(query: string): string[] | undefined {
  const fields: string[] = [];
  for (const [, bracket, quoted, operator, word] of query.matchAll(SEARCH_TOKEN)) {
    if (!word && !quoted) return undefined;
    if (word || bracket || operator) fields.push(word ?? (quoted as string).slice(1, -1).replaceAll("\\", ""));
  }
  return fields;
}

const refuse = (message: string): Refusal => new Refusal("field_restricted", message);

export const redact: Restriction = {
  validate(policy) {
    policy.redact = tidyList(policy.redact.map((name) => name.toLowerCase()));
    const bad = policy.redact.find((name) => !/^[\w-]{1,64}$/.test(name));
    if (bad !== undefined)
      throw new FieldError(
        FIELD,
        `${quote(bad)} is not a field name. Give single names, which are hidden at any depth.`,
      );
  },

  inherit(child, parent) {
    child.redact = [...parent.redact, ...child.redact];
  },

  compile(policy) {
    const hiding = hidingOf(policy);
    if (!hiding) return undefined;
    return ({ operation, parameters }, plan) => {
      if (operation.download) return refuse("The credential has `redact`, and a file cannot be filtered.");
      plan.hiding = hiding;
      for (const { name, value } of parameters.items) {
        const isFilter = operation.access === "read" && !isExpansion(name);
        const fields = name.root === "query" ? fieldsSearched(value) : isFilter ? name.path : [];
        if (!fields) return refuse("The search query has a quote that is not closed, so its fields cannot be checked.");
        const field = fields.find((each) => hiding.names.has(each.toLowerCase()));
        if (field) return refuse(`The credential cannot filter or search by the hidden field ${quote(field)}.`);
      }
      return undefined;
    };
  },
};
