import { describe, expect, test } from "vitest";
import { toRequest } from "../../services/core/access/explain.ts";
import { BUDGETED } from "../../services/core/catalog/budgeted.ts";
import { PREVIEWS } from "../../services/core/catalog/money.ts";
import { OPERATIONS } from "../../services/core/catalog/operations.ts";
import { getParameterType, pathsIn } from "../../services/core/catalog/parameters.ts";
import { readAmountAtRisk, resolveAmounts, UNKNOWABLE } from "../../services/core/money/at-risk.ts";
import { readSpends } from "../../services/core/money/spends.ts";
import { totalSpent } from "../../services/core/money/total.ts";
import { ObjectReader } from "../../services/core/objects/known.ts";
import { Refusal } from "../../services/core/refusal.ts";

const usd = (fields) => ({ currency: "usd", ...fields });
const owed = (remaining, more) => usd({ status: "open", total: 5000, amount_remaining: remaining, ...more });
const line = (id, amount, quantity = 1) => usd({ id, amount, quantity });
const OBJECTS = {
  cus_new: { balance: 0, currency: null },
  cus_owing: usd({ balance: 700 }),
  in_open: owed(5000),
  in_half: owed(2000),
  in_paid: owed(0, { status: "paid" }),
  in_taxed: owed(5000, { tax: 800 }),
  in_draft: owed(5000, {
    status: "draft",
    lines: { data: [line("il_1", 900, 3), line("il_2", -400)], has_more: true },
  }),
  "in_draft/lines": { data: [line("il_late", 250)] },
  in_cycle: owed(5000, { status: "draft", subscription: "sub_1" }),
  re_1: usd({ amount: 4500 }),
  ii_1: line("ii_1", 900, 3),
  once: usd({ duration: "once", amount_off: 300 }),
  "%243%20off%2F%C3%A9t%C3%A9": usd({ duration: "once", amount_off: 300 }),
  "..": usd({ duration: "once", amount_off: 300 }),
  euros: { duration: "once", amount_off: 300, currency: "eur" },
  // Also a promotion code for itself.
  half: { duration: "once", percent_off: 50, coupon: "half" },
  qt_discounted: { total_details: { amount_discount: 100 } },
  pi_held: usd({ status: "requires_capture", amount: 5000, amount_capturable: 5000, amount_received: 0 }),
  pi_part: usd({ status: "requires_capture", amount: 5000, amount_capturable: 1000, amount_received: 4000 }),
  ch_held: usd({ amount: 5000, captured: false }),
  price_1: usd({ unit_amount: 200, currency_options: { usd: { unit_amount: 200 } } }),
  price_many: usd({ unit_amount: 200, currency_options: { usd: { unit_amount: 200 }, eur: { unit_amount: 190 } } }),
  price_monthly: usd({ unit_amount: 200, recurring: { interval: "month" } }),
  price_tiered: usd({ unit_amount: null, billing_scheme: "tiered" }),
  price_chosen: usd({ unit_amount: null, custom_unit_amount: { maximum: 7000 } }),
  shr_1: { fixed_amount: usd({ amount: 450 }) },
  sub_1: usd({ trial_end: 1_900_000_000, items: { data: [{ current_period_end: 1_900_000_000 }] } }),
};

const objects = () =>
  new ObjectReader({ get: (path) => OBJECTS[path.split("?")[0].split("/").slice(3).join("/")] ?? null, recall() {} });

function parse(text) {
  const [method, path, body = "", version] = text.split(" ");
  return toRequest({ method, path: `/v1${path}`, body, headers: version ? { "stripe-version": version } : {} }, 0);
}

/** The amount in cents, another currency's with its code, or the message of the refusal. */
function counted(kind, text) {
  const spends = readSpends(parse(text), new Set([kind]));
  const total = spends instanceof Refusal ? spends : totalSpent(spends, objects());
  if (total instanceof Refusal) return total.message;
  return total && total.currency !== "usd" ? `${total.amountMinor} ${total.currency}` : (total?.amountMinor ?? 0);
}

const expectCounts = (kind) => (text, wanted) =>
  expect(counted(kind, text)).toEqual(wanted instanceof RegExp ? expect.stringMatching(wanted) : wanted);

const priced = (at, amount, currency = "usd") =>
  `${at}[price_data][currency]=${currency}&${at}[price_data][unit_amount]=${amount}`;
const NOTE = "POST /credit_notes invoice=";

describe("credits", () => {
  test.each([
    ["POST /customers/cus_owing/balance_transactions amount=-600&currency=usd", 600],
    ["POST /customers/cus_owing/balance_transactions amount=600&currency=eur", 0],
    ["POST /customers/cus_owing balance=-100", 800],
    ["POST /customers/cus_owing account_balance=0&coupon=once", 1000],
    ["POST /customers/cus_owing balance=0&coupon=euros", /several currencies/],
    ["POST /customers/cus_new balance=500", 0],
    ["POST /customers/cus_new balance=-500", /no currency/],
    ["POST /customers balance=-500", /no currency/],
    ["DELETE /customers/cus_owing", 700],

    [`${NOTE}in_paid&amount=5000&refund_amount=4400&credit_amount=500&out_of_band_amount=100`, 600],
    [`${NOTE}in_paid&amount=5000&refund_amount=5000`, 0],
    [`${NOTE}in_paid&amount=5000&refunds[0][refund]=re_1&refunds[0][amount_refunded]=4000`, 1000],
    [`${NOTE}in_paid&amount=5000&refunds[0][refund]=re_1&credit_amount=500`, 500],
    [`${NOTE}in_paid&amount=4500&refund=re_1`, 0],
    [`${NOTE}in_paid&amount=4500&refund=re_gone`, 4500],
    [`${NOTE}in_paid&lines[0][invoice_line_item]=il_1&lines[0][quantity]=1&refund_amount=1 2019-11-05`, 5000],
    [`${NOTE}in_half&amount=5000&refund_amount=3000&refund_amount=3000`, 2000],
    [`${NOTE}in_paid&lines[0][invoice_line_item]=il_1&lines[0][quantity]=1&refund_amount=900`, 0],
    [`${NOTE}in_half&lines[0][invoice_line_item]=il_1&lines[0][quantity]=1&refund_amount=900&credit_amount=1`, 2001],
    [`${NOTE}in_open&lines[0][unit_amount]=100&lines[0][quantity]=3&lines[1][amount]=50`, 350],
    [`${NOTE}in_taxed&lines[0][amount]=50`, 5000],
    [`${NOTE}in_open&shipping_cost[shipping_rate]=shr_1`, 5000],
    [`${NOTE}in_gone&amount=1`, /not found/],

    ["POST /invoiceitems customer=cus_owing&amount=-400", 400],
    ["POST /invoiceitems customer=cus_new&amount=-400", /Give currency/],
    ["POST /invoiceitems amount=-400&currency=usd&discounts[0][coupon]=once", 700],
    ["POST /invoiceitems unit_amount_decimal=-10.5&quantity_decimal=40&currency=usd", 420],
    ["POST /invoiceitems unit_amount_decimal=10.5&quantity_decimal=1.5&currency=eur", 0],
    ["POST /invoiceitems price_data[unit_amount]=-100&price_data[currency]=EUR&quantity=0", "100 eur"],
    ["POST /invoiceitems pricing[price]=price_tiered&quantity=3", 0],
    ["POST /invoiceitems amount=-1e3&currency=usd", /plain digits/],
    ["POST /invoiceitems amount[0]=-1000&currency=usd", /plain digits/],
    ["POST /invoiceitems/ii_1 amount=-100", 1000],
    ["POST /invoiceitems/ii_1 amount=1000", 0],
    ["POST /invoiceitems/ii_1 quantity=1", 600],
    ["POST /invoiceitems/ii_1 quantity=0", 900],
    ["POST /invoiceitems/ii_1 unit_amount_decimal=250", 150],
    ["POST /invoiceitems/ii_1 pricing[price]=price_1", 300],
    ["POST /invoiceitems/ii_1 price=price_tiered", 900],
    ["POST /invoiceitems/ii_gone description=Wording", 0],
    ["DELETE /invoiceitems/ii_1", 900],

    [`POST /invoices/in_draft/add_lines lines[0][amount]=9000&${priced("lines[1]", -100)}&lines[1][quantity]=4`, 400],
    ["POST /invoices/in_draft/add_lines lines[0][invoice_item]=ii_1&lines[0][amount]=1", 899],
    ["POST /invoices/in_draft/add_lines lines[][amount]=-5&lines[][amount]=-6", /Number the entries/],
    ["POST /invoices/in_draft/add_lines lines[0][amount]=-5&lines[00][quantity]=6", /numbered entry/],
    ["POST /invoices/in_draft/lines/il_1 amount=100", 800],
    ["POST /invoices/in_draft/lines/il_1 tax_amounts[0][amount]=-700&tax_amounts[1][amount]=50", 700],
    ["POST /invoices/in_draft/add_lines lines[0][amount]=1&lines[0][tax_amounts][0][amount]=-700", 700],
    ["POST /invoices/in_gone/lines/il_1 tax_amounts[0][amount]=700", 0],
    ["POST /invoices/in_draft/lines/il_late quantity=0", 250],
    ["POST /invoices/in_draft/lines/il_gone amount=0", /not found/],
    [
      "POST /invoices/in_draft/update_lines lines[0][id]=il_2&lines[0][amount]=-500&lines[0][discounts][0][coupon]=once",
      400,
    ],
    ["POST /invoices/in_draft/remove_lines lines[0][id]=il_1&lines[1][id]=il_2", 900],
    ["POST /invoices/in_half/mark_uncollectible", 2000],
    ["POST /invoices/in_half/pay paid_out_of_band=true&forgive=true", 2000],
    ["POST /invoices/in_half/attach_payment payment_record=pr_1", 2000],
    ["POST /invoices/in_half/attach_payment payment_record_data[amount]=2000", 2000],
    ["POST /invoices/in_half/attach_payment payment_intent=pi_held", 0],
    ["POST /invoices/in_half/pay", 0],
    ["POST /invoices/in_cycle/finalize", 0],

    ["POST /coupons amount_off=200&currency=usd&max_redemptions=3", 600],
    ["POST /coupons amount_off=200&currency=usd", /any number of times/],
    ["POST /coupons percent_off=100&max_redemptions=1", /fixed amount off once/],
    ["POST /subscriptions/sub_1 discounts[0][coupon]=once&items[0][discounts][0][coupon]=once", 600],
    ["POST /subscriptions/sub_1 discounts[0][coupon]=$3+off/%C3%A9t%C3%A9", 300],
    ["POST /subscriptions/sub_1 discounts[0][coupon]=..", /not found/],
    ["POST /subscriptions/sub_1 items[0][discounts][0][coupon]=half", /fixed amount off once/],
    [
      `POST /customers/cus_1/subscriptions ${priced("add_invoice_items[0]", -250)}&add_invoice_items[0][quantity]=2`,
      500,
    ],
    [
      `POST /subscription_schedules ${priced("phases[0][add_invoice_items][0]", -1)}&${priced("phases[1][add_invoice_items][0]", -2)}`,
      3,
    ],
    ["POST /checkout/sessions subscription_data[coupon]=once&metadata[coupon]=half 2020-08-27", 300],
    ["POST /quotes phases[0][discounts][0][coupon]=half", /fixed amount off once/],
    ["POST /subscriptions/sub_1 discounts[0][coupon]=gone", /not found/],
    ["POST /subscriptions/sub_1 discounts[0][discount]=di_1", /Name each discount/],
    ["POST /quotes from_quote[quote]=qt_discounted", /amount_discount/],

    ["POST /subscriptions/sub_1 trial_end=4102444800&pause_collection[behavior]=void&discounts=", 0],
    ["DELETE /subscriptions/sub_1 prorate=true", 0],
    ["POST /payment_intents/pi_held/capture amount_to_capture=100", 0],
  ])("%s: %s", expectCounts("credits"));

  test("a coupon counts wherever a write takes one", () => {
    const writes = OPERATIONS.filter(({ access, name }) => access === "write" && !PREVIEWS.has(name));
    const texts = writes.flatMap((operation) =>
      pathsIn(getParameterType(operation))
        // `payment_details` only describes a rental to the card network.
        .filter((path) => /\[(coupon|promotion_code)\]$/.test(path) && !path.startsWith("[payment_details]"))
        .map((path) => path.replaceAll("[*]", "[0]").replace(/^\[(\w+)\]/, "$1"))
        .map((name) => `POST ${operation.path.slice(3).replaceAll("{}", "id_1")} ${name}=half&max_redemptions=1`),
    );
    expect(texts.length).toBeGreaterThan(70);
    expect(texts.filter((text) => !/fixed amount off once/.test(counted("credits", text)))).toEqual([]);
  });
});

const CART = `POST /checkout/sessions mode=payment&${priced("line_items[0]", 1000)}&line_items[0][quantity]=2`;
const buying = (price) => `POST /checkout/sessions mode=payment&line_items[][price]=${price}&line_items[][quantity]=3`;
const LINK = "POST /payment_links line_items[0][price]=price_1&line_items[0][quantity]=1";

describe("charges", () => {
  test.each([
    ["POST /payment_intents/pi_held/capture amount_to_capture=100", 100],
    ["POST /payment_intents/pi_held/capture amount_to_capture=100&final_capture=False", 5000],
    ["POST /payment_intents/pi_part/capture amount_to_capture=1500", 5500],
    ["POST /payment_intents/pi_held/confirm amount_to_confirm=100", 5000],
    ["POST /payment_intents/pi_held/apply_customer_balance amount=100", 5000],
    ["POST /payment_intents/pi_held/increment_authorization amount=6000", 6000],
    ["POST /payment_intents/pi_held currency=eur", "5000 eur"],
    ["POST /payment_intents/pi_held description=Wording", 0],
    ["POST /charges/ch_held/capture", 5000],
    ["POST /terminal/readers/tmr_1/process_payment_intent payment_intent=pi_held", 5000],
    ["POST /invoices/in_half/pay", 2000],
    ["POST /invoices/in_half/pay paid_out_of_band=true", 0],
    ["POST /invoices/in_draft/finalize", 5000],
    ["POST /invoices/in_open/send", 0],
    ["POST /invoices/in_cycle/pay", /can still change/],
    ["POST /invoices auto_advance=true", /Finalize or pay it yourself/],
    ["POST /invoices customer=cus_1 2018-09-24", /Give `auto_advance=false`/],
    ["POST /invoices auto_advance=false 2018-09-24", 0],
    ["POST /invoices customer=cus_1 2018-11-08", 0],

    [CART, 2000],
    [`${CART}&line_items[0][adjustable_quantity][enabled]=true`, 99_000],
    [`${CART}&line_items[0][adjustable_quantity][enabled]=true&line_items[0][adjustable_quantity][maximum]=5`, 5000],
    [`${CART}&optional_items[0][price]=price_1&optional_items[0][quantity]=1`, 2200],
    [
      `${CART}&shipping_options[0][shipping_rate]=shr_1&shipping_options[1][shipping_rate_data][fixed_amount][amount]=9`,
      2450,
    ],
    [`${CART}&shipping_rates[]=shr_1 2020-08-27`, /Give shipping_options/],
    [`${CART}&automatic_tax[enabled]=false`, 2000],
    [`${CART}&automatic_tax[enabled]=true`, /add tax/],
    [`${CART}&line_items[0][tax_rates][0]=txr_1`, /add tax/],
    [`${CART}&after_expiration[recovery][enabled]=true`, /any number of times/],
    [`${CART}&${priced("line_items[1]", 1, "eur")}`, /several currencies/],
    [`${CART}&line_items[1][price]=price_1&line_items[1][quantity]=0x10`, /plain digits/],
    [CART.replace("=payment", "=subscription"), /again and again/],
    ["POST /checkout/sessions mode=setup", 0],
    [buying("price_1"), 600],
    [buying("price_chosen"), 21_000],
    [buying("price_many"), /several currencies/],
    [`${buying("price_many")}&currency=eur`, "570 eur"],
    [buying("price_monthly"), /again and again/],
    [buying("price_tiered"), /no fixed amount/],
    [
      `POST /checkout/sessions ${Array.from({ length: 21 }, (_, at) => `line_items[${at}][price]=p${at}`).join("&")}`,
      /at most 20/,
    ],
    ["POST /checkout/sessions/cs_1 line_items[0][quantity]=9", /Create a new session/],
    [LINK, /any number of times/],
    [`${LINK}&restrictions[completed_sessions][limit]=10`, 2000],
    ["POST /payment_links/plink_1 restrictions=", /Create a new link/],
    ["POST /payment_links/plink_1 active=true", /Create a new link/],
    ["POST /payment_links/plink_1 active=false&allow_promotion_codes=true&payment_intent_data[description]=Mug", 0],

    ["POST /customers/cus_1/subscriptions items[0][price]=price_monthly", /again and again/],
    ["POST /subscription_schedules phases[0][items][0][price]=price_monthly", /again and again/],
    ["POST /subscriptions/sub_1 items[0][id]=si_1&items[0][quantity]=9", /Prices, taxes/],
    ["POST /subscriptions/sub_1 add_invoice_items[0][price]=price_1", /Prices, taxes/],
    ["POST /subscriptions/sub_1 billing_cycle_anchor=now", /Prices, taxes/],
    ["POST /subscriptions/sub_1 pause_collection=", /again and again/],
    ["POST /subscriptions/sub_1 trial_end=now", /forward/],
    ["POST /subscriptions/sub_1 trial_end=1899999999", /forward/],
    ["POST /subscriptions/sub_1 trial_end=1900000001&proration_behavior=none", 0],
    ["POST /subscriptions/sub_1 pause_collection[behavior]=void&cancel_at_period_end=true&metadata[a]=1", 0],
    ["POST /subscriptions/sub_1 collection_method=send_invoice&days_until_due=30", 0],
    ["POST /subscription_schedules/sub_sched_1 end_behavior=cancel&default_settings[default_payment_method]=pm_1", 0],
    ["POST /subscription_schedules/sub_sched_1 default_settings[billing_thresholds][amount_gte]=50", /Prices, taxes/],
    ["DELETE /subscription_items/si_1 proration_behavior=always_invoice", /bills at once/],
  ])("%s: %s", expectCounts("charges"));
});

test("the rows for budgets name writes, and leave the amount for a rule as it is", () => {
  const writes = OPERATIONS.filter(({ access }) => access === "write").map(({ name }) => name);
  expect(writes).toEqual(expect.arrayContaining(Object.values(BUDGETED).flatMap(Object.keys)));
  const atRisk = (text) => resolveAmounts(readAmountAtRisk(parse(text)), objects());
  expect(atRisk(CART)).toBe(UNKNOWABLE);
  expect(atRisk(`${NOTE}in_paid&amount=5000&refund_amount=4400`)).toContainEqual(
    usd({ amountMinor: 5000, kind: "credits" }),
  );
});
