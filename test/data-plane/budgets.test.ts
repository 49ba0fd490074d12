import { describe, expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { send } from "../support/http.ts";
import { startLink } from "../support/link.ts";
import { newPlace, STORE_KINDS } from "../support/stores.ts";
import { reply } from "../support/stripe.ts";
import { startSystem } from "../support/system.ts";

const OVER = "budget_exceeded";
const budget = (kind, limits, more = {}) => ({
  grants: ["*:*"],
  budgets: [{ kind, currency: "usd", ...limits }],
  ...more,
});
const refund = (amount) => `POST /v1/refunds charge=ch_1&amount=${amount}`;
const keyed = (key, more = {}) => ({ "idempotency-key": key, ...more });

/** Each line passes at the limit and is refused just above it. */
const atTheLimit = (lines) =>
  lines.flatMap((line) => [
    [line.replace("$", "1000"), "allowed"],
    [line.replace("$", "1001"), OVER],
  ]);

test("a budget binds every route that moves its kind of money", async () => {
  const { expectVerdicts, stripe } = await startSystem();
  stripe.objects.pi_sent = { amount: 500, transfer_data: { destination: "acct_1" } };
  await expectVerdicts(
    budget("refunds", { maxPerRequest: 1000 }),
    atTheLimit([
      "POST /v1/refunds payment_intent=pi_1&amount=$",
      "POST /v1/refunds?amount=$ charge=ch_1",
      "POST /v1/charges/ch_1/refund amount=$",
      "POST /v1/charges/ch_1/refunds amount=$",
      "POST /v1/credit_notes invoice=in_1&refund_amount=$",
      "POST /v1/terminal/readers/tmr_1/refund_payment charge=ch_1&amount=$",
      "POST /v1/refunds origin=customer_balance&currency=USD&amount=$",
    ]),
  );
  await expectVerdicts(
    budget("transfers", { maxPerRequest: 1000 }),
    atTheLimit([
      "POST /v1/transfers currency=usd&destination=acct_1&amount=$",
      "POST /v1/payment_intents currency=usd&transfer_data[destination]=acct_1&amount=$",
      "POST /v1/charges currency=usd&amount=9999&destination[account]=acct_1&destination[amount]=$",
      "POST /v1/payment_intents/pi_sent amount=$",
      "POST /v1/payment_intents/pi_sent/capture amount_to_capture=$",
      "POST /v1/payment_intents/pi_1/capture transfer_data[amount]=$",
      "POST /v1/checkout/sessions currency=usd&payment_intent_data[transfer_data][destination]=acct_1&payment_intent_data[transfer_data][amount]=$",
    ]),
  );
  await expectVerdicts(
    budget("payouts", { maxPerRequest: 1000 }),
    atTheLimit([
      "POST /v1/payouts currency=usd&amount=$",
      "POST /v1/transfers currency=usd&destination=ba_1&amount=$",
      'POST /v2/money_management/outbound_payments {"amount":{"value":$,"currency":"usd"}}',
    ]),
  );
});

test("what has no bound is refused, and other kinds of work are untouched", async () => {
  const { expectVerdicts, stripe } = await startSystem();
  stripe.objects.ch_rest = { amount_refunded: 4200 };
  await expectVerdicts(budget("refunds", { maxPerRequest: 1000 }), [
    ["POST /v1/refunds charge=ch_1", OVER],
    ["POST /v1/refunds charge=ch_rest", "allowed"],
    ["POST /v1/refunds charge=ch_missing&amount=1", OVER],
    ["POST /v1/refunds charge=ch_eur&currency=usd&amount=1", OVER],
    ["POST /v1/refunds amount=1", OVER],
    ["POST /v1/transfers amount=99999&currency=eur", "allowed"],
    ["POST /v1/credit_notes invoice=in_1&amount=99999", "allowed"],
    ...["", "-1", "1.0", "1e3", "+1", "0x10", "0", "%EF%BC%91", "1&amount=2"].map((amount) => [
      refund(amount),
      "request_malformed",
    ]),
    ["POST /v1/refunds charge=ch_rest&amount[]=1", "request_malformed"],
    ["POST /v1/refunds charge=ch_rest&payment_intent=pi_1", "request_malformed"],
  ]);
  await expectVerdicts(budget("transfers", { maxTotal: 1000 }), [
    ["POST /v1/subscriptions transfer_data[destination]=acct_1", OVER],
    ["POST /v1/invoices currency=usd&transfer_data[destination]=acct_1", OVER],
    ["POST /v1/payment_links transfer_data[destination]=acct_1&transfer_data[amount]=1", OVER],
    ["POST /v1/charges amount=9999&currency=usd&destination=acct_1&transfer_data[amount]=0", "request_malformed"],
    ["POST /v1/subscriptions/sub_1 transfer_data=", "allowed"],
    ["POST /v1/payment_intents amount=99999&currency=eur", "allowed"],
    ["POST /v1/payment_intents/pi_1 amount=99999", "allowed"],
  ]);
  await expectVerdicts(budget("payouts", { maxTotal: 1000 }), [
    ["POST /v1/treasury/financial_accounts/fa_1/close forwarding_settings[payment_method]=pm_1", OVER],
  ]);
  await expectVerdicts(budget("refunds", { maxTotal: 0 }), [[refund(1), OVER]]);
});

test("money that moves by a setting, a clone or a reversal is counted or refused", async () => {
  const { expectVerdicts, stripe } = await startSystem();
  Object.assign(stripe.objects, {
    rc_small: { amount: 1000 },
    qt_paying: { transfer_data: { destination: "acct_1" } },
    in_paying: { transfer_data: { destination: "acct_1" } },
  });
  await expectVerdicts(budget("payouts", { maxPerRequest: 1000 }), [
    ["POST /v1/treasury/financial_accounts/fa_1 forwarding_settings[payment_method]=pm_1", OVER],
    ["POST /v1/treasury/financial_accounts/fa_1 forwarding_settings[financial_account]=fa_2", OVER],
    ["POST /v1/treasury/financial_accounts/fa_1 nickname=a", "allowed"],
    ["POST /v1/treasury/credit_reversals received_credit=rc_small", "allowed"],
    ["POST /v1/treasury/credit_reversals received_credit=rc_large", OVER],
    ["POST /v1/treasury/credit_reversals received_credit=rc_missing", OVER],
  ]);
  const session = (more) => `POST /v1/checkout/sessions currency=usd&after_expiration[recovery][enabled]=${more}`;
  const transfer =
    "&payment_intent_data[transfer_data][destination]=acct_1&payment_intent_data[transfer_data][amount]=1";
  await expectVerdicts(budget("transfers", { maxTotal: 1000 }), [
    [session(`true${transfer}`), OVER],
    [session(`False${transfer}`), "allowed"],
    [session("true"), "allowed"],
    ["POST /v1/quotes from_quote[quote]=qt_paying", OVER],
    ["POST /v1/quotes from_quote[quote]=qt_plain", "allowed"],
    ["POST /v1/invoices from_invoice[action]=revision&from_invoice[invoice]=in_paying", OVER],
  ]);
});

test("a lower fee counts as a transfer where it leaves the connected account more", async () => {
  const { sign, call, expectVerdicts, stripe, credentials } = await startSystem();
  const transfer_data = { destination: "acct_1" };
  const paying = { transfer_data, application_fee_amount: 500 };
  Object.assign(stripe.objects, {
    pi_paying: paying,
    ch_paying: paying,
    in_paying: paying,
    pi_direct: { application_fee_amount: 500 },
    sub_paying: { transfer_data, application_fee_percent: 10 },
    sub_sched_phase_pays: { default_settings: { application_fee_percent: 30 }, phases: [{ transfer_data }] },
    sub_sched_phase_earns: { default_settings: { transfer_data }, phases: [{ application_fee_percent: 30 }] },
  });
  await expectVerdicts(budget("transfers", { maxPerRequest: 1000 }), [
    ["POST /v1/payment_intents/pi_paying application_fee_amount=499", OVER],
    ["POST /v1/payment_intents/pi_paying application_fee_amount=", OVER],
    ["POST /v1/payment_intents/pi_paying/capture application_fee_amount=0", OVER],
    ["POST /v1/charges/ch_paying/capture application_fee=1", OVER],
    ["POST /v1/invoices/in_paying application_fee_amount=1", OVER],
    ["POST /v1/subscriptions/sub_paying application_fee_percent=9.5", OVER],
    ["POST /v1/subscription_schedules/sub_sched_phase_pays default_settings[application_fee_percent]=0", OVER],
    ["POST /v1/subscription_schedules/sub_sched_phase_earns phases[0][application_fee_percent]=0", OVER],
    ["POST /v1/subscription_schedules/sub_sched_phase_earns phases[0][application_fee_percent]=30", "allowed"],
    ["POST /v1/payment_intents/pi_paying application_fee_amount=500", "allowed"],
    ["POST /v1/payment_intents/pi_paying/capture amount_to_capture=4000&application_fee_amount=400", "allowed"],
    ["POST /v1/payment_intents/pi_direct application_fee_amount=0", "allowed"],
    ["POST /v1/subscriptions/sub_paying application_fee_percent=12", "allowed"],
  ]);
  const credential = await sign(budget("transfers", { maxTotal: 20_000 }));
  await call(credential, "POST /v1/payment_intents/pi_paying amount=6000&application_fee_amount=1");
  expect((await credentials.getCredential({ id: credential.id })).budgets[0].spent).toBe(6000n);
});

test.each([
  ["whole", { amount_captured: 5000, amount_refunded: 300 }, 4700n],
  ["never captured", { amount_captured: 0 }, 5000n],
  ["partly captured", { amount_captured: 800, amount_refunded: 300 }, 500n],
  ["partly captured when a release counted as a refund", { amount_captured: 800, amount_refunded: 4500 }, 500n],
  ["mostly captured, by its refunds", { amount_captured: 4000, amount_refunded: 1500, made: [1500] }, 2500n],
  [
    "mostly captured, with a release among them",
    { amount_captured: 4000, amount_refunded: 1500, made: [500, 1000] },
    3500n,
  ],
  ["mostly captured, with refunds unknown", { amount_captured: 4000, amount_refunded: 1500 }, 3500n],
  ["captured for more", { amount_captured: 6000 }, 6000n],
])(
  "a refund without an amount counts what is left of a charge that was %s",
  async (_name, { made = [], ...fields }, left) => {
    const { sign, call, stripe, credentials } = await startSystem();
    stripe.objects.ch_1 = fields;
    const refunds = { object: "list", has_more: false, data: made.map((amount) => ({ amount })) };
    stripe.answer = ({ path }, response) => path.endsWith("&charge=ch_1") && reply(response, 200, refunds);
    const credential = await sign(budget("refunds", { maxTotal: 9000 }));
    await call(credential, "POST /v1/refunds charge=ch_1");
    expect((await credentials.getCredential({ id: credential.id })).budgets[0].spent).toBe(left);
  },
);

test("one amount given twice is counted once", async () => {
  const { expectVerdicts } = await startSystem();
  await expectVerdicts(budget("refunds", { maxTotal: 1000 }), [
    ["POST /v1/refunds?amount=600 charge=ch_1&amount=600&charge=ch%5F1", "allowed"],
    [refund(400), "allowed"],
    [refund(1), OVER],
  ]);
});

describe.each(STORE_KINDS)("on the %s store", (store) => {
  test("200 racing refunds by several children over two proxies spend the parent's budget exactly", async () => {
    const { sign, as, proxy, startProxy, stripe, credentials } = await startSystem({ store });
    const urls = [proxy.url, (await startProxy()).url];
    const parent = await sign(budget("refunds", { maxTotal: 7300, window: "86400s" }, { canDelegate: true }));
    const children = await Promise.all([1, 2, 3, 4, 5].map(() => as(parent).sign({})));
    const answers = await Promise.all(
      Array.from({ length: 200 }, (_, index) =>
        send(urls[index % 2], children[index % 5].text, refund(100), keyed(`k${index}`)),
      ),
    );

    expect(answers.filter(({ status }) => status === 200)).toHaveLength(73);
    expect(answers.filter(({ reason }) => reason === OVER)).toHaveLength(127);
    expect(stripe.writes).toHaveLength(73);
    expect((await credentials.getCredential({ id: parent.id })).budgets[0].spent).toBe(7300n);
  });

  test("a retry counts once, even under a sibling, and another fingerprint counts again", async () => {
    const { sign, as, expectVerdicts } = await startSystem({ store });
    const parent = await sign(budget("refunds", { maxTotal: 1000 }, { canDelegate: true, accounts: ["*"] }));
    await expectVerdicts(await as(parent).sign({}), [
      [refund(600), "allowed", keyed("a")],
      [refund(600), "allowed", keyed("a")],
    ]);
    await expectVerdicts(await as(parent).sign({}), [
      ["POST /v1/refunds amount=600&charge=ch_1", "allowed", keyed("a")],
      [refund(601), OVER, keyed("a")],
      [refund(600), OVER, keyed("a", { "stripe-account": "acct_1" })],
      [refund(600), OVER, keyed("a", { "stripe-version": "2020-08-27" })],
      [refund(600), OVER, keyed("b")],
      [refund(400), "allowed"],
    ]);
  });

  test("a reservation comes back only when Stripe surely did nothing", async () => {
    const { sign, call, stripe, credentials } = await startSystem({ store });
    const spentAfter = async (answer, kind = "refunds", line = refund(100)) => {
      const credential = await sign(budget(kind, { maxTotal: 1000 }));
      stripe.answer = (seen, response) => seen.method === "POST" && answer(response);
      await call(credential, line, keyed(credential.id));
      return (await credentials.getCredential({ id: credential.id })).budgets[0].spent;
    };
    const status = (code) => (response) => reply(response, code, { error: {} });
    for (const code of [400, 401, 402, 404, 429]) expect(await spentAfter(status(code)), String(code)).toBe(0n);
    for (const code of [200, 409, 500, 503]) expect(await spentAfter(status(code)), String(code)).toBe(100n);
    const error = (code, fields) => (response) => reply(response, code, { error: fields });
    expect(await spentAfter(error(403, { code: "action_blocked" }))).toBe(0n);
    expect(await spentAfter(error(403, { code: "approval_required" }))).toBe(100n);
    expect(await spentAfter(error(400, { payment_intent: { id: "pi_1" } }))).toBe(100n);
    expect(await spentAfter((response) => response.destroy())).toBe(100n);
    expect(await spentAfter((response) => reply(response, 400, "<html>"))).toBe(100n);
    expect(
      await spentAfter(
        status(402),
        "transfers",
        "POST /v1/payment_intents amount=100&currency=usd&transfer_data[destination]=acct_1",
      ),
    ).toBe(100n);
  });

  test("a rate limit holds over proxies and descendants", async () => {
    const { sign, as, proxy, startProxy, stripe } = await startSystem({ store });
    const urls = [proxy.url, (await startProxy()).url];
    const parent = await sign({ grants: ["*:read"], rateLimit: { requests: 5, per: "3600s" }, canDelegate: true });
    const holders = [parent, await as(parent).sign({}), await as(parent).sign({})];
    const answers = await Promise.all(
      Array.from({ length: 12 }, (_, index) => send(urls[index % 2], holders[index % 3].text, "GET /v2/core/events")),
    );

    const limited = answers.filter(({ status }) => status === 429);
    expect([stripe.seen.length, limited.length]).toEqual([5, 7]);
    expect(limited[0].json().error).toMatchObject({ type: "rate_limit", code: "rate_limited" });
    expect(Number(limited[0].headers["retry-after"])).toSatisfy((seconds) => seconds > 3000 && seconds <= 3600);
  });
});

test("a refusal says what is left and when more comes free", async () => {
  const { sign, call } = await startSystem();
  const credential = await sign(budget("refunds", { maxTotal: 50_000, window: "86400s" }));
  await call(credential, refund(45_000));
  expect((await call(credential, refund(10_000))).json().error.message).toMatch(
    /\$50\.00 \(5000 in minor units\) is left of the budget for refunds, which is \$500\.00 a day\. Enough .* available again at \d{4}-/,
  );
});

test("with the store down, only what must be counted is refused", async () => {
  const place = newPlace();
  const link = await startLink(place.url);
  const { sign, expectVerdicts, call } = await startSystem({ place: { ...place, url: link.url } });
  const [plain, limited, budgeted] = await Promise.all(
    [["*:*"], { grants: ["*:*"], rateLimit: { requests: 9, per: "1s" } }, budget("refunds", { maxTotal: 1000 })].map(
      (policy) => sign(policy),
    ),
  );
  link.cut();
  await expectVerdicts(plain, [[refund(1), "allowed"]]);
  await expectVerdicts(limited, [["GET /v1/balance", "store_unavailable"]]);
  await expectVerdicts(budgeted, [
    [refund(1), "store_unavailable"],
    ["GET /v1/balance", "allowed"],
  ]);
  link.down = false;
  await until("the store to be back", async () => (await call(budgeted, refund(1000))).status === 200);
});
