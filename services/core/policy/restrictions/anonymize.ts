import { compileHiding } from "../../response/hiding.ts";
import { compareWhole, type Restriction, type Wording } from "../restriction.ts";
import { hidingCheck } from "./redact.ts";

export const anonymize: Restriction = {
  // A flag has one spelling, and goes with any other field.
  validate: () => undefined,

  inherit(child, parent) {
    child.anonymize ||= parent.anonymize;
  },

  combine(own, role) {
    own.anonymize ||= role.anonymize;
    return undefined;
  },

  compile(policy) {
    const hiding = compileHiding(policy);
    return hiding?.anonymize ? hidingCheck("anonymize", hiding) : undefined;
  },

  compare: (before, after) =>
    compareWhole(before, after, {
      inWords: (policy) => (policy.anonymize ? "yes" : "no"),
      isWithin: (a, b) => a.anonymize || !b.anonymize,
    }),
};

export const anonymizeWording: Wording = { label: "anonymizes", lines: (policy) => (policy.anonymize ? ["yes"] : []) };
