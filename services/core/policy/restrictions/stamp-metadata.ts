import type { Policy } from "../../../../gen/stripeproxy/v1/policy_pb.ts";
import { STAND_ALONE } from "../../catalog/customer-operations.ts";
import { isMetadata } from "../../catalog/free-text.ts";
import { Refusal } from "../../refusal.ts";
import type { Parameter } from "../../request/parameters.ts";
import { quote } from "../../text.ts";
import { FieldError, WiderThanParent } from "../../validation/field-error.ts";
import { compareWhole, type Restriction, sortedList, type Wording } from "../restriction.ts";

const FIELD = "policy.stamp_metadata";
const METADATA = "metadata";

/** Stripe's own limits. */
const MAX_KEYS = 50;
const KEY = /^(?!\d+$|__proto__$)[^[\]\p{Cc}\p{Cs}]{1,40}$/u;
const VALUE = /^\P{Cs}{1,500}$/u;

/** Setting a key, or clearing all keys, in any `metadata`: that of a nested object too. */
function touches({ name: { path } }: Parameter, keys: ReadonlySet<string>): boolean {
  const at = path.findIndex(isMetadata);
  if (at < 0) return false;
  const key = path[at + 1];
  return !key || keys.has(key.trim().toLowerCase());
}

const stampsInWords = (policy: Policy): string =>
  sortedList(Object.entries(policy.stampMetadata).map(([key, value]) => `${key}=${value}`));

export const stampMetadata: Restriction = {
  validate(policy) {
    const stamps = Object.entries(policy.stampMetadata);
    if (stamps.length > MAX_KEYS) throw new FieldError(FIELD, `Stripe allows ${MAX_KEYS} keys.`);
    for (const [key, value] of stamps) {
      if (!KEY.test(key) || key !== key.trim())
        throw new FieldError(
          FIELD,
          `the key ${quote(key)} must have 1 to 40 characters, no brackets, and not only digits.`,
        );
      if (!VALUE.test(value)) throw new FieldError(FIELD, `the value of ${quote(key)} must have 1 to 500 characters.`);
    }
  },

  inherit(child, parent) {
    const held = new Map(
      Object.entries(parent.stampMetadata).map(([key, value]) => [key.toLowerCase(), `${key}=${value}`]),
    );
    for (const [key, value] of Object.entries(child.stampMetadata))
      if (held.has(key.toLowerCase()) && held.get(key.toLowerCase()) !== `${key}=${value}`)
        throw new WiderThanParent(
          FIELD,
          `the parent already stamps the key ${quote(key)}, and a child cannot change it.`,
        );
    child.stampMetadata = { ...child.stampMetadata, ...parent.stampMetadata };
  },

  combine(own, role) {
    const fixed = new Set(Object.keys(role.stampMetadata).map((key) => key.toLowerCase()));
    const added = Object.entries(own.stampMetadata).filter(([key]) => !fixed.has(key.toLowerCase()));
    own.stampMetadata = { ...Object.fromEntries(added), ...role.stampMetadata };
    return undefined;
  },

  compile(policy) {
    const names = Object.keys(policy.stampMetadata).sort();
    if (names.length === 0) return undefined;
    const stamps = names.map((key) => ({ path: [METADATA, key], value: policy.stampMetadata[key] as string }));
    const keys = new Set(names.map((key) => key.toLowerCase()));
    return ({ operation, parameters }, plan) => {
      if (operation.access === "read") return undefined;
      const clash = parameters.items.find((parameter) => touches(parameter, keys));
      if (clash)
        return new Refusal(
          "field_restricted",
          `${quote(clash.name.full)} would set or clear metadata that the credential stamps. Leave it out.`,
        );
      const takesMetadata =
        operation.parameters.has(METADATA) &&
        !parameters.items.some(({ name, value }) => STAND_ALONE.has(name.full) && value !== "");
      if (!operation.creates || !takesMetadata) return undefined;
      const given = parameters.items.filter(({ name, value }) => name.root === METADATA && value !== "");
      const count = new Set(given.map(({ name }) => name.path[1])).size;
      if (count + stamps.length > MAX_KEYS)
        return new Refusal(
          "field_restricted",
          `Stripe allows ${MAX_KEYS} metadata keys. The request has ${count}, and the credential's stamp adds ${names.map(quote).join(", ")}. Send at most ${MAX_KEYS - stamps.length}.`,
        );
      plan.additions.push(...stamps);
      return undefined;
    };
  },

  compare: (before, after) =>
    compareWhole(before, after, {
      inWords: (policy) => stampsInWords(policy) || "nothing",
      isWithin: (a, b) => Object.entries(b.stampMetadata).every(([key, value]) => a.stampMetadata[key] === value),
    }),
};

export const stampMetadataWording: Wording = { label: "stamps", lines: (policy) => [stampsInWords(policy)] };
