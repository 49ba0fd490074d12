import type { Policy } from "../../../../gen/stripeproxy/v1/policy_pb.ts";
import { PII_FIELDS } from "../../catalog/personal-data.ts";
import { FieldError } from "../../field-error.ts";
import { Refusal } from "../../refusal.ts";
import { isExpansion, type Parameter } from "../../request/parameters.ts";
import { quote } from "../../text.ts";
import { type Restriction, tidyList } from "../restriction.ts";

const FIELD = "policy.redact";
const PRESET = "pii";

/** In a search query: a bracketed key, a quoted value, or a bare word. */
const SEARCH_TOKEN =
  /\[ ?(["'])(.{0,100}?)\1 ?\]|(?<=[:~=<>] ?)(?:"(?:[^"\\]|\\.){0,500}"|'(?:[^'\\]|\\.){0,500}')|(\w+)/gs;

/** In lower case, as they are compared. */
export function hiddenFields(policy: Policy): ReadonlySet<string> {
  return new Set(policy.redact.flatMap((name) => (name === PRESET ? PII_FIELDS : name)));
}

/** The fields by which a parameter of a read selects objects. */
function fieldsTested({ name, value }: Parameter): readonly string[] {
  if (isExpansion(name)) return [];
  if (name.root !== "query") return name.path;
  return [...value.matchAll(SEARCH_TOKEN)].map(([, , key, word]) => key?.replaceAll("\\", "") ?? word ?? "");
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
    if (policy.redact.length === 0) return undefined;
    const hidden = hiddenFields(policy);
    return ({ operation, parameters }, plan) => {
      if (operation.download) return refuse("The credential has `redact`, and a file cannot be filtered.");
      plan.hidden = hidden;
      const tested = parameters.items.filter(({ name }) => operation.access === "read" || name.root === "query");
      const field = tested.flatMap(fieldsTested).find((name) => hidden.has(name.toLowerCase()));
      return field === undefined
        ? undefined
        : refuse(`The credential cannot filter or search by the hidden field ${quote(field)}.`);
    };
  },
};
