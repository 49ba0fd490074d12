import type { Policy } from "../../../../gen/stripeproxy/v1/policy_pb.ts";
import { Cidr, inRanges } from "../../network/addresses.ts";
import { Refusal } from "../../refusal.ts";
import {
  compareWhole,
  inheritList,
  nothingInCommon,
  type Restriction,
  sortedList,
  tidyList,
  type Wording,
} from "../restriction.ts";

const FIELD = "policy.cidrs";
const parseRanges = (texts: readonly string[]): Cidr[] => texts.map((text) => new Cidr(FIELD, text));

/** Tells whether a policy's `cidrs` cover one range of another's. */
export function coveredBy(texts: readonly string[]): (text: string) => boolean {
  const held = parseRanges(texts);
  return (text) => held.length === 0 || held.some((range) => range.covers(new Cidr(FIELD, text)));
}

/** Also binds a delegating credential at the control plane. */
export function addressCheck(policy: Policy): (address: string) => Refusal | undefined {
  const ranges = parseRanges(policy.cidrs);
  return (address) =>
    ranges.length === 0 || inRanges(ranges, address)
      ? undefined
      : new Refusal(
          "address_not_allowed",
          `The credential cannot be used from ${address}. If that is a load balancer's address, start the proxy with --trusted-proxies.`,
        );
}

export const cidrs: Restriction = {
  validate(policy) {
    policy.cidrs = tidyList(policy.cidrs);
    parseRanges(policy.cidrs);
  },

  inherit(child, parent) {
    child.cidrs = inheritList(FIELD, child.cidrs, parent.cidrs, coveredBy(parent.cidrs));
  },

  combine(own, role) {
    const [ours, theirs] = [own.cidrs, role.cidrs];
    if (ours.length === 0 || theirs.length === 0) own.cidrs = [...ours, ...theirs];
    // Of two ranges that overlap, one covers the other.
    else own.cidrs = tidyList([...ours.filter(coveredBy(theirs)), ...theirs.filter(coveredBy(ours))]);
    return ours.length === 0 || own.cidrs.length > 0 ? undefined : nothingInCommon("address_not_allowed", "cidrs");
  },

  compile(policy) {
    if (policy.cidrs.length === 0) return undefined;
    const check = addressCheck(policy);
    return ({ clientAddress }) => (clientAddress === undefined ? undefined : check(clientAddress));
  },

  compare: (before, after) =>
    compareWhole(before, after, {
      inWords: (policy) => sortedList(policy.cidrs) || "any",
      isWithin: (a, b) => b.cidrs.length === 0 || (a.cidrs.length > 0 && a.cidrs.every(coveredBy(b.cidrs))),
    }),
};

export const cidrsWording: Wording = { label: "addresses", lines: (policy) => [policy.cidrs.join(", ")] };
