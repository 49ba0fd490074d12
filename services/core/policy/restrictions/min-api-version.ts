import { checkApiVersion, versionDate } from "../../catalog/api-version.ts";
import { Refusal } from "../../refusal.ts";
import { quote } from "../../text.ts";
import { WiderThanParent } from "../../validation/field-error.ts";
import { compareWhole, type Restriction, type Wording } from "../restriction.ts";

const FIELD = "policy.min_api_version";

export const minApiVersion: Restriction = {
  validate({ minApiVersion: version }) {
    if (version !== "") checkApiVersion(FIELD, version);
  },

  inherit(child, { minApiVersion: held }) {
    child.minApiVersion ||= held;
    if (versionDate(child.minApiVersion) < versionDate(held))
      throw new WiderThanParent(FIELD, `the parent requires ${held} or newer.`);
  },

  combine(own, role) {
    if (versionDate(own.minApiVersion) < versionDate(role.minApiVersion)) own.minApiVersion = role.minApiVersion;
    return undefined;
  },

  compile({ minApiVersion: oldest }) {
    if (oldest === "") return undefined;
    const oldestDate = versionDate(oldest);
    return ({ headers: { version } }, plan) => {
      if (version === undefined) plan.version = oldest;
      else if (versionDate(version) < oldestDate)
        return new Refusal(
          "version_not_allowed",
          `The credential needs Stripe-Version ${oldest} or newer, and the request has ${quote(version)}. Upgrade the SDK, or set its API version.`,
        );
      return undefined;
    };
  },

  compare: (before, after) =>
    compareWhole(before, after, {
      inWords: (policy) => policy.minApiVersion || "any",
      isWithin: (a, b) => versionDate(a.minApiVersion) >= versionDate(b.minApiVersion),
    }),
};

export const minApiVersionWording: Wording = {
  label: "API version",
  lines: ({ minApiVersion: oldest }) => (oldest ? [`${oldest} or newer`] : []),
};
