import { namesAccount } from "../../catalog/accounts.ts";
import { isFreeText } from "../../catalog/free-text.ts";
import { isUnknown } from "../../catalog/operations.ts";
import { FieldError } from "../../field-error.ts";
import { Refusal } from "../../refusal.ts";
import { quote } from "../../text.ts";
import { inheritList, type Restriction, tidyList, uncheckedRoute } from "../restriction.ts";
import { ACCOUNT_ID } from "./accounts.ts";

const FIELD = "policy.destinations";
const NONE = "none";

export const destinations: Restriction = {
  validate(policy) {
    policy.destinations = tidyList(policy.destinations);
    const bad = policy.destinations.find((item) => item !== NONE && !ACCOUNT_ID.test(item));
    if (bad !== undefined) throw new FieldError(FIELD, `${quote(bad)} is not an acct_… id or 'none'.`);
    if (policy.destinations.includes(NONE) && policy.destinations.length > 1)
      throw new FieldError(FIELD, "'none' must stand alone.");
  },

  inherit(child, { destinations: held }) {
    child.destinations = inheritList(
      FIELD,
      child.destinations,
      held,
      (item) => held.length === 0 || item === NONE || held.includes(item),
    );
  },

  compile(policy) {
    if (policy.destinations.length === 0) return undefined;
    // An empty value clears the parameter, and so names no account.
    const allowed = new Set(["", ...policy.destinations.filter((item) => item !== NONE)]);
    return ({ operation, parameters }) => {
      if (isUnknown(operation)) return uncheckedRoute("destinations");
      const stray = parameters.items.find(
        ({ name, value }) => namesAccount(operation, name.last) && !isFreeText(name.path) && !allowed.has(value),
      );
      return (
        stray &&
        new Refusal(
          "destination_not_allowed",
          `${quote(stray.name.full)} names an account that is not among the credential's \`destinations\`.`,
        )
      );
    };
  },
};
