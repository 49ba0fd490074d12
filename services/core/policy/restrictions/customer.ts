import { isUnknown } from "../../catalog/operations.ts";
import { confineExpansion } from "../../ownership/answer.ts";
import { confineReferences } from "../../ownership/references.ts";
import { confineTarget } from "../../ownership/target.ts";
import { quote } from "../../text.ts";
import { FieldError, WiderThanParent } from "../../validation/field-error.ts";
import { compareWhole, nothingInCommon, type Restriction, uncheckedRoute, type Wording } from "../restriction.ts";

const FIELD = "policy.customer";
export const CUSTOMER_ID = /^cus_\w{1,100}$/;

export const customer: Restriction = {
  validate(policy) {
    if (policy.customer !== "" && !CUSTOMER_ID.test(policy.customer.trim()))
      throw new FieldError(FIELD, `${quote(policy.customer)} is not a cus_… id.`);
    policy.customer = policy.customer.trim();
  },

  inherit(child, parent) {
    child.customer ||= parent.customer;
    if (parent.customer && child.customer !== parent.customer)
      throw new WiderThanParent(FIELD, "the parent is limited to another customer.");
  },

  combine(own, role) {
    own.customer ||= role.customer;
    return role.customer && own.customer !== role.customer
      ? nothingInCommon("customer_not_allowed", "customer")
      : undefined;
  },

  compile({ customer: id }) {
    if (id === "") return undefined;
    return (request, plan) => {
      if (isUnknown(request.operation)) return uncheckedRoute("customer");
      return (
        confineTarget(id, request, plan) ?? confineReferences(id, request, plan) ?? confineExpansion(plan.expansion)
      );
    };
  },

  compare: (before, after) =>
    compareWhole(before, after, {
      inWords: (policy) => policy.customer || "any",
      isWithin: (a, b) => b.customer === "" || a.customer === b.customer,
    }),
};

export const customerWording: Wording = { label: "customer", lines: (policy) => [policy.customer] };
