import type { RateLimit } from "../../../../gen/stripeproxy/v1/policy_pb.ts";
import { Refusal } from "../../refusal.ts";
import { positiveMs, SECOND_MS, toMs } from "../../time.ts";
import { FieldError, WiderThanParent } from "../../validation/field-error.ts";
import { count, windowInWords } from "../../words/numbers.ts";
import type { Meter } from "../meters.ts";
import { compareWhole, type Restriction, type Wording } from "../restriction.ts";

const FIELD = "policy.rate_limit";

const requestsPerMs = ({ requests, per }: RateLimit): number => requests / toMs(per);

const rateInWords = ({ requests, per }: RateLimit): string =>
  `${count(requests, "request")} ${windowInWords(toMs(per))}`;

export function overRateLimit({ limit, windowMs }: Meter, retryAfterMs = windowMs): Refusal {
  const message = `The credential is limited to ${count(limit, "request")} ${windowInWords(windowMs)}. Try again in ${Math.ceil(retryAfterMs / SECOND_MS)}s.`;
  // SDKs retry within seconds, so a longer wait is left to the caller.
  return new Refusal("rate_limited", message, { retry: retryAfterMs <= 2 * SECOND_MS, retryAfterMs });
}

export const rateLimit: Restriction = {
  validate({ rateLimit: limit }) {
    if (!limit) return;
    if (limit.requests < 1) throw new FieldError(`${FIELD}.requests`, "must be at least 1.");
    if (!limit.per) throw new FieldError(`${FIELD}.per`, "give the length of the window, such as 60s.");
    positiveMs(`${FIELD}.per`, limit.per);
  },

  inherit(child, { rateLimit: held }) {
    child.rateLimit ??= held;
    if (!held || !child.rateLimit) return;
    const { requests, per } = child.rateLimit;
    if (requests > held.requests || requests * toMs(held.per) > held.requests * toMs(per))
      throw new WiderThanParent(FIELD, `the parent allows only ${rateInWords(held)}.`);
  },

  combine(own, role) {
    // Both are counted, each on its own meter. This only chooses which one is shown.
    if (role.rateLimit && (!own.rateLimit || requestsPerMs(role.rateLimit) < requestsPerMs(own.rateLimit)))
      own.rateLimit = role.rateLimit;
    return undefined;
  },

  // Counting needs the store, so the data plane does it, in `pipeline/count.ts`.
  compile: () => undefined,

  compare: (before, after) =>
    compareWhole(before, after, {
      inWords: ({ rateLimit: limit }) => (limit ? rateInWords(limit) : "no limit"),
      isWithin: ({ rateLimit: a }, { rateLimit: b }) =>
        !b || (a !== undefined && a.requests * Math.ceil(toMs(b.per) / toMs(a.per)) <= b.requests),
    }),
};

export const rateLimitWording: Wording = {
  label: "rate limit",
  lines: ({ rateLimit: limit }) => (limit ? [rateInWords(limit)] : []),
};
