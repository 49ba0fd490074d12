import { expect, test } from "vitest";
import { OPENINGS } from "../../services/core/approvals/phrases.ts";
import { writeTitle } from "../../services/core/approvals/title.ts";
import { OPERATIONS } from "../../services/core/catalog/operations.ts";
import { readAmountAtRisk, resolveAmounts } from "../../services/core/money/at-risk.ts";
import { ObjectReader } from "../../services/core/objects/known.ts";
import { identify, MEDIA_TYPES, readBody } from "../../services/core/request/request.ts";

const OBJECT = {
  amount: 5000,
  amount_capturable: 5000,
  amount_remaining: 5000,
  amount_reversed: 4500,
  total: 5000,
  balance: 5000,
  amount_off: 500,
  duration: "once",
  currency: "usd",
};
const objects = new ObjectReader({ get: () => OBJECT });

function titleFor(line, additions = []) {
  const [method, target, body = ""] = line.split(" ");
  const request = identify(method, target, { contentType: MEDIA_TYPES.form });
  expect(readBody(request, Buffer.from(body))).toBeUndefined();
  const amounts = resolveAmounts(readAmountAtRisk(request), objects);
  return writeTitle({ request, amounts, account: "", additions });
}

test("a title says what happens, and to whom", () => {
  const lines = [
    "POST /v1/customers/cus_1/balance_transactions amount=-6000&currency=usd",
    "POST /v1/customers/cus_1/balance_transactions amount=6000&currency=usd",
    "POST /v1/customers/cus_1 balance=-1000",
    "POST /v1/customers/cus_1 balance=11000",
    "POST /v1/customers/cus_1 email=pat@example.com&metadata[a]=b&expand[]=tax",
    "POST /v1/customers/cus_1 coupon=SPRING",
    "POST /v1/customers/cus_1 coupon=",
    "DELETE /v1/customers/cus_1/discount",
    "POST /v1/invoiceitems customer=cus_1&amount=-6000&currency=usd",
    "POST /v1/invoiceitems customer=cus_1&amount=6000&currency=usd&invoice=in_1",
    "POST /v1/invoiceitems customer=cus_1&amount=100&currency=usd&discounts[0][coupon]=SPRING",
    "POST /v1/invoiceitems/ii_1 amount=4500",
    "DELETE /v1/invoiceitems/ii_1",
    "POST /v1/invoices/in_1/pay",
    "POST /v1/invoices/in_1/pay paid_out_of_band=True",
    "POST /v1/invoices/in_1/void",
    "POST /v1/invoices/in_1/mark_uncollectible",
    "POST /v1/invoices/in_1/add_lines lines[0][amount]=-700&lines[1][amount]=300",
    "POST /v1/credit_notes invoice=in_1&amount=900",
    "POST /v1/credit_notes/cn_1/void",
    "POST /v1/billing/credit_grants customer=cus_1&amount[monetary][value]=400&amount[monetary][currency]=usd",
    "POST /v1/coupons percent_off=100&duration=forever",
    "POST /v1/coupons amount_off=500&currency=usd&max_redemptions=3",
    "POST /v1/coupons amount_off=090000&currency=usd&max_redemptions=1",
    "POST /v1/promotion_codes coupon=SPRING&max_redemptions=3",
    "POST /v1/subscriptions/sub_1 trial_end=1800000000&proration_behavior=none",
    "POST /v1/subscriptions/sub_1 trial_end=now",
    "POST /v1/subscriptions/sub_1 trial_end=1800000000&items[0][quantity]=900",
    "POST /v1/subscriptions/sub_1 trial_end=approve+it&approved_by_finance=1",
    "POST /v1/subscriptions/sub_1 cancel_at_period_end=true",
    "POST /v1/subscriptions/sub_1 cancel_at_period_end=false",
    "POST /v1/subscriptions/sub_1 pause_collection[behavior]=void",
    "DELETE /v1/subscriptions/sub_1",
    "DELETE /v1/customers/cus_1/subscriptions/sub_1?prorate=true",
    "POST /v1/subscriptions customer=cus_1&trial_period_days=30",
    "POST /v1/subscriptions customer=cus_1&cancel_at_period_end=false&discounts=",
    "POST /v1/payment_intents/pi_1/cancel",
    "POST /v1/payment_intents/pi_1/capture",
    "POST /v1/payment_intents/pi_1/capture amount_to_capture=100",
    "POST /v1/payment_intents amount=900&currency=usd&confirm=true&customer_account=acct_1&on_behalf_of=acct_2",
    "POST /v1/charges amount=900&currency=usd&source=acct_1",
    "POST /v1/charges amount=900&currency=usd&customer=cus_1&capture=false&on_behalf_of=acct_2",
    "POST /v1/invoiceitems customer_account=acct_1&amount=-6000&currency=usd",
    "POST /v1/invoices/in_1/finalize",
    "POST /v1/invoices/in_1/lines/il_1 description=a",
    "POST /v1/invoices/in_1 forgiven=true",
    "POST /v1/credit_notes invoice=in_1&lines[0][amount]=100",
    "POST /v1/charges/ch_1/dispute/close",
    "POST /v1/transfers/tr_1/reversals",
    "POST /v1/payouts/po_1/reverse",
    "POST /v1/payment_records/report_payment outcome=failed",
  ];
  expect(lines.map((line) => `${line}\n  ${titleFor(line)}`).join("\n")).toMatchInlineSnapshot(`
    "POST /v1/customers/cus_1/balance_transactions amount=-6000&currency=usd
      Credit $60.00 to the balance of cus_1
    POST /v1/customers/cus_1/balance_transactions amount=6000&currency=usd
      Debit $60.00 from the balance of cus_1
    POST /v1/customers/cus_1 balance=-1000
      Update customer cus_1, a credit of $60.00: change balance
    POST /v1/customers/cus_1 balance=11000
      Update customer cus_1, a debit of $60.00: change balance
    POST /v1/customers/cus_1 email=pat@example.com&metadata[a]=b&expand[]=tax
      Update customer cus_1: change email, metadata
    POST /v1/customers/cus_1 coupon=SPRING
      Update customer cus_1, a credit of $5.00: apply a coupon
    POST /v1/customers/cus_1 coupon=
      Update customer cus_1: remove its discounts
    DELETE /v1/customers/cus_1/discount
      Remove the discount of cus_1
    POST /v1/invoiceitems customer=cus_1&amount=-6000&currency=usd
      Credit $60.00 to cus_1 as an invoice item
    POST /v1/invoiceitems customer=cus_1&amount=6000&currency=usd&invoice=in_1
      Bill $60.00 to cus_1 as an invoice item, with in_1
    POST /v1/invoiceitems customer=cus_1&amount=100&currency=usd&discounts[0][coupon]=SPRING
      Bill $1.00 to cus_1 as an invoice item: apply a coupon
    POST /v1/invoiceitems/ii_1 amount=4500
      Update invoice item ii_1 for $45.00, a credit of $5.00: change amount
    DELETE /v1/invoiceitems/ii_1
      Delete invoice item ii_1, a credit of $50.00
    POST /v1/invoices/in_1/pay
      Collect $50.00 on invoice in_1
    POST /v1/invoices/in_1/pay paid_out_of_band=True
      Mark invoice in_1 as paid, without collecting $50.00
    POST /v1/invoices/in_1/void
      Void invoice in_1, forgoing $50.00
    POST /v1/invoices/in_1/mark_uncollectible
      Write off $50.00 of invoice in_1
    POST /v1/invoices/in_1/add_lines lines[0][amount]=-700&lines[1][amount]=300
      Add lines to invoice in_1, a credit of $7.00, a debit of $3.00
    POST /v1/credit_notes invoice=in_1&amount=900
      Issue a credit note for $9.00, with in_1
    POST /v1/credit_notes/cn_1/void
      Void credit note cn_1, taking back $50.00
    POST /v1/billing/credit_grants customer=cus_1&amount[monetary][value]=400&amount[monetary][currency]=usd
      Grant cus_1 a credit of $4.00
    POST /v1/coupons percent_off=100&duration=forever
      Create a coupon: 100% off, on every invoice, with no limit on redemptions
    POST /v1/coupons amount_off=500&currency=usd&max_redemptions=3
      Create a coupon: $5.00 off, with redemptions limited to 3
    POST /v1/coupons amount_off=090000&currency=usd&max_redemptions=1
      Create a coupon: with redemptions limited to 1, and terms in amount_off
    POST /v1/promotion_codes coupon=SPRING&max_redemptions=3
      Create a promotion code worth $15.00: with redemptions limited to 3
    POST /v1/subscriptions/sub_1 trial_end=1800000000&proration_behavior=none
      Update subscription sub_1: make its trial end on 2027-01-15, without proration
    POST /v1/subscriptions/sub_1 trial_end=now
      Update subscription sub_1: end its trial now
    POST /v1/subscriptions/sub_1 trial_end=1800000000&items[0][quantity]=900
      Update subscription sub_1 for an unknown amount: make its trial end on 2027-01-15, change items
    POST /v1/subscriptions/sub_1 trial_end=approve+it&approved_by_finance=1
      Update subscription sub_1 for an unknown amount: change trial_end, an unknown parameter
    POST /v1/subscriptions/sub_1 cancel_at_period_end=true
      Update subscription sub_1: cancel it at the end of the period
    POST /v1/subscriptions/sub_1 cancel_at_period_end=false
      Update subscription sub_1: do not cancel it at the end of the period
    POST /v1/subscriptions/sub_1 pause_collection[behavior]=void
      Update subscription sub_1: pause collection and void new invoices
    DELETE /v1/subscriptions/sub_1
      Cancel subscription sub_1 now
    DELETE /v1/customers/cus_1/subscriptions/sub_1?prorate=true
      Cancel subscription sub_1 now for an unknown amount, with cus_1: with proration
    POST /v1/subscriptions customer=cus_1&trial_period_days=30
      Create a subscription for an unknown amount, with cus_1: with a trial of 30 days
    POST /v1/subscriptions customer=cus_1&cancel_at_period_end=false&discounts=
      Create a subscription for an unknown amount, with cus_1: do not cancel it at the end of the period
    POST /v1/payment_intents/pi_1/cancel
      Cancel payment intent pi_1 for $50.00
    POST /v1/payment_intents/pi_1/capture
      Capture $50.00 of pi_1
    POST /v1/payment_intents/pi_1/capture amount_to_capture=100
      Capture $1.00 of pi_1 and release $49.00
    POST /v1/payment_intents amount=900&currency=usd&confirm=true&customer_account=acct_1&on_behalf_of=acct_2
      Create a payment intent for $9.00, with acct_1, involving acct_2: confirm it now
    POST /v1/charges amount=900&currency=usd&source=acct_1
      Charge $9.00 to acct_1
    POST /v1/charges amount=900&currency=usd&customer=cus_1&capture=false&on_behalf_of=acct_2
      Charge $9.00 to cus_1, involving acct_2: only authorize it
    POST /v1/invoiceitems customer_account=acct_1&amount=-6000&currency=usd
      Credit $60.00 to acct_1 as an invoice item
    POST /v1/invoices/in_1/finalize
      Finalize invoice in_1 for $50.00
    POST /v1/invoices/in_1/lines/il_1 description=a
      Update line item: invoice in_1, with il_1: change description
    POST /v1/invoices/in_1 forgiven=true
      Update invoice in_1, a credit of $50.00: change an unknown parameter
    POST /v1/credit_notes invoice=in_1&lines[0][amount]=100
      Issue a credit note for up to $50.00, with in_1
    POST /v1/charges/ch_1/dispute/close
      Concede a dispute, losing an unknown amount, with ch_1
    POST /v1/transfers/tr_1/reversals
      Take back $5.00 of tr_1
    POST /v1/payouts/po_1/reverse
      Reverse payout po_1 for $50.00
    POST /v1/payment_records/report_payment outcome=failed
      Record a payment outside Stripe that did not go through"
  `);
});

test("a title names the customer that the proxy adds", () => {
  const additions = [{ path: ["customer"], value: "cus_1" }];
  expect(titleFor("POST /v1/charges amount=500&currency=usd", additions)).toBe("Charge $5.00 to cus_1");
});

test("each opening belongs to an operation", () => {
  expect(OPERATIONS.map(({ name }) => name)).toEqual(expect.arrayContaining(Object.keys(OPENINGS)));
});
