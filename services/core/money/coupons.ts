// What the coupons that a request applies take off.
import { NAMES_COUPON } from "../catalog/money.ts";
import { FIXED_COUPON } from "../catalog/movements.ts";
import type { ObjectReader } from "../objects/known.ts";
import { type Reference, referencedId, type StripeObject, valueAt } from "../objects/object.ts";
import type { Refusal } from "../refusal.ts";
import { lookUpChosen, NOT_FOUND } from "./lines.ts";
import { asAmount, type Money } from "./money.ts";
import { readMultiplier, type Spend, unbounded } from "./spends.ts";

/** Stripe's own limit for one object. Each coupon is a look-up. */
const MAX_COUPONS = 20;

function findCoupon(source: Reference, objects: ObjectReader): StripeObject | undefined {
  if (source.object === "coupon") return lookUpChosen("coupon", source.id, objects);
  const code = objects.retrieve(source);
  const coupon = referencedId(valueAt(code, ["promotion", "coupon"]) ?? code?.coupon);
  return typeof coupon === "string" ? lookUpChosen("coupon", coupon, objects) : undefined;
}

/** A percentage has no bound, nor has a coupon that repeats. One in several currencies has no single amount. */
function readAmountOff(coupon: StripeObject | undefined, currency: unknown): number {
  const currencies = [coupon?.currency, ...Object.keys(coupon?.currency_options ?? {})];
  const isBounded = coupon?.duration === "once" && currencies.every((each) => each === currency);
  return (isBounded ? asAmount(coupon.amount_off) : undefined) ?? Number.NaN;
}

export function readCoupons({ movement, sources, parameters }: Spend, objects: ObjectReader): Money | Refusal {
  if (sources.length > MAX_COUPONS) return unbounded(movement.kind, `Apply at most ${MAX_COUPONS} coupons.`);
  if (!sources.every(({ object }) => NAMES_COUPON.has(object)))
    return unbounded(movement.kind, "Name each discount by `coupon` or `promotion_code`.");
  const coupons = sources.map((source) => findCoupon(source, objects));
  if (coupons.includes(undefined)) return unbounded(movement.kind, NOT_FOUND);
  const currency = coupons[0]?.currency;
  const total = coupons.reduce((sum, coupon) => sum + readAmountOff(coupon, currency), 0);
  const amountMinor = asAmount(total * readMultiplier(movement, parameters));
  return amountMinor === undefined || typeof currency !== "string"
    ? unbounded(movement.kind, FIXED_COUPON)
    : { amountMinor, currency };
}
