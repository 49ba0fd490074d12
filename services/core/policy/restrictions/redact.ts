import { Refusal } from "../../refusal.ts";
import { checkFilters } from "../../response/hidden-filters.ts";
import { compileHiding, type Hiding } from "../../response/hiding.ts";
import { quote } from "../../text.ts";
import { FieldError } from "../../validation/field-error.ts";
import { type Check, compareWhole, type Restriction, sortedList, tidyList, type Wording } from "../restriction.ts";

const FIELD = "policy.redact";

/** Plans the hiding, and refuses what would get round it. `field` is the policy's field that the refusal names. */
export function hidingCheck(field: string, hiding: Hiding): Check {
  return (request, plan) => {
    if (request.operation.download)
      return new Refusal(
        "field_restricted",
        `The credential has \`${field}\`, so it cannot download files: nothing can be hidden in them.`,
      );
    plan.hiding = hiding;
    return checkFilters(hiding, request);
  };
}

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

  combine(own, role) {
    own.redact = tidyList([...role.redact, ...own.redact]);
    return undefined;
  },

  compile(policy) {
    const hiding = compileHiding(policy);
    // With `anonymize`, that restriction's check covers both.
    return hiding && !hiding.anonymize ? hidingCheck("redact", hiding) : undefined;
  },

  compare: (before, after) =>
    compareWhole(before, after, {
      inWords: (policy) => sortedList(policy.redact) || "nothing",
      isWithin: (a, b) => b.redact.every((name) => a.redact.includes(name)),
    }),
};

export const redactWording: Wording = { label: "redacts", lines: (policy) => [policy.redact.join(", ")] };
