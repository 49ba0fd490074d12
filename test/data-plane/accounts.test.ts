import { expect, test } from "vitest";
import { startSystem } from "../support/system.ts";

const NO = "account_not_allowed";
const grants = [
  "*:*",
  "accounts:write",
  "account_links:write",
  "v2.core.account_links:write",
  "account_sessions:write",
  "oauth:write",
];
const as = (account) => ({ "stripe-account": account });
const within = (context) => ({ "stripe-context": context });

test("without accounts a credential acts for the platform only, and with * for anyone", async () => {
  const { expectVerdicts } = await startSystem();
  await expectVerdicts({ grants }, [
    ["GET /v1/charges", NO, as("acct_1")],
    ["GET /v1/charges", NO, within("acct_1")],
    ["GET /v1/accounts/acct_1", "allowed"],
  ]);
  await expectVerdicts({ grants, accounts: ["*"] }, [
    ["GET /v1/charges", "allowed", as("acct_1")],
    ["GET /v1/charges", "allowed"],
  ]);
});

test("a list admits its accounts only, in every place where one is named", async () => {
  const { expectVerdicts } = await startSystem();
  await expectVerdicts({ grants, accounts: ["acct_1", "acct_2"] }, [
    ["GET /v1/charges", "allowed", as("acct_2")],
    ["GET /v2/core/events", "allowed", within("acct_1/acct_2")],
    ["GET /v1/charges", NO],
    ["GET /v1/charges", NO, as("acct_3")],
    ["GET /v1/charges", NO, within("acct_1/acct_3")],
    ["GET /v1/charges", NO, { ...as("acct_1"), ...within("acct_3") }],
    ["GET /v1/accounts/acct_3/persons", NO, as("acct_1")],
    ["POST /v2/core/accounts/acct_3/persons", NO],
    ["POST /v1/account_links?account=acct_3", NO],
    ["POST /v1/account_sessions account=acct_3", NO],
    ["POST /v1/account/login_links account=acct_3", NO, as("acct_1")],
    ['POST /v2/core/account_links {"account":"acct_3"}', NO],
    ["POST /oauth/deauthorize stripe_user_id=acct_3", NO],
    ["POST /oauth/deauthorize stripe_user_id=acct_1", "allowed"],
    ["POST /oauth/token code=ac_1", NO, as("acct_1")],
  ]);
  await expectVerdicts({ grants, accounts: ["platform", "acct_1"] }, [
    ["GET /v1/charges", "allowed"],
    ["GET /v1/charges", NO, as("platform")],
    ["GET /v1/accounts/acct_2", NO],
  ]);
});

test("a sole account is added as the header, but not to platform calls about it", async () => {
  const { sign, call, stripe } = await startSystem();
  const credential = await sign({ grants, accounts: ["acct_1"] });
  for (const line of [
    "GET /v1/charges",
    "GET /v1/accounts/acct_1",
    "POST /v1/account_links account=acct_1",
    'POST /v2/core/account_links {"account":"acct_1"}',
  ])
    await call(credential, line);
  expect(stripe.seen.map(({ headers }) => headers["stripe-account"])).toEqual([
    "acct_1",
    undefined,
    undefined,
    undefined,
  ]);
});

test("destinations bind every account parameter at any depth, and nothing else", async () => {
  const { expectVerdicts } = await startSystem();
  const stray = [
    "POST /v1/transfers destination=acct_2",
    "POST /v1/charges destination[account]=acct_2",
    "POST /v1/payment_intents?on_behalf_of=acct_2",
    "POST /v1/checkout/sessions subscription_data[transfer_data][destination]=acct_2",
    "POST /v1/subscription_schedules phases[0][on_behalf_of]=acct_1&phases[1][on_behalf_of]=acct_2",
    "POST /v1/invoices automatic_tax[liability][account]=acct_2",
    'POST /v2/money_management/outbound_payments {"to":{"recipient":"acct_2"}}',
  ];
  const fine = [
    "POST /v1/transfers destination=acct_1",
    "POST /v1/payouts destination=ba_1",
    "POST /v1/billing/meter_events payload[destination]=US",
    "POST /v1/charges metadata[destination]=acct_2",
    "POST /v1/subscriptions/sub_1 on_behalf_of=",
  ];
  await expectVerdicts({ grants, destinations: ["acct_1"] }, [
    ...stray.map((line) => [line, "destination_not_allowed"]),
    ...fine.map((line) => [line, "allowed"]),
  ]);
  await expectVerdicts({ grants, destinations: ["none"] }, [
    ["POST /v1/transfers destination=none", "destination_not_allowed"],
    ["POST /v1/charges amount=1", "allowed"],
  ]);
});
