// Everyday synonyms for Stripe's resources and actions. Commas separate the phrases of an entry. A phrase matches when
// all its words are in a query, in any order and inflection.

/** By resource. */
export const RESOURCE_SYNONYMS: Record<string, string> = {
  account_links: "onboarding link, onboard, onboarding, finish verification link, setup link seller",
  account_sessions: "embedded component",
  accounts:
    "connected account, seller, vendor, merchant, marketplace, connect, partner, creator, contractor, driver, host",
  apple_pay_domains: "apple pay",
  application_fee_refunds: "platform fee refund, commission refund",
  application_fees: "platform fee, commission, our cut, take rate, platform earned",
  balance: "funds, available funds, money have, money account, money stripe, cash, pending funds",
  balance_settings:
    "payout schedule, payout frequency, payout timing, weekly payouts, daily payouts, monthly payouts, manual payouts, automatic payouts, payout delay",
  balance_transactions:
    "ledger, stripe fee, processing fee, fee, statement, reconcile, reconciliation, net, money movement, balance history, balance activity, money in out",
  "billing.alerts": "usage alert, usage threshold, usage limit, usage warning",
  "billing.credit_balance_summaries": "credits left, remaining credits, prepaid credits left",
  "billing.credit_grants": "prepaid credit, usage credit, promotional credit, free credits",
  "billing.meter_event_adjustments": "wrong usage, undo usage, correct usage",
  "billing.meter_events": "usage, api calls, consumption, metered",
  "billing.meters": "usage meter, usage based, usage billing, usage metric",
  "billing_portal.configurations": "portal settings, portal configure, portal options, portal, customer portal",
  "billing_portal.sessions":
    "portal, customer portal, self service, self serve, manage own subscription, manage billing, manage their",
  charges: "payment, transaction, sale, purchase, order, receipt, paid, revenue, sold, takings, earned, income",
  "checkout.sessions":
    "checkout, payment page, hosted page, cart, basket, checkout page, pay page, order page, purchase page, cart page",
  "climate.orders": "carbon, offset, carbon removal",
  country_specs: "country requirements, supported countries",
  coupons: "discount, percent off, amount off, off, deal, offer, markdown",
  credit_notes:
    "credit memo, reduce invoice, credit invoice, lower invoice, correct invoice, overbilled, reduce bill, lower bill, credit bill, correct bill, refund invoice, adjust invoice",
  customer_balance_transactions:
    "store credit, account credit, customer credit, goodwill credit, credit, owed next invoice",
  customers:
    "client, buyer, user, shopper, contact, payer, patron, people, email address, phone, profile, signups, who signed up",
  disputes: "chargeback, contested, charge back, inquiry, complaint bank, bank claim",
  "entitlements.active_entitlements": "entitled, features access, customer access",
  events: "activity, log, happened, history, audit trail, changed recently, notification",
  exchange_rates: "currency conversion, fx",
  external_accounts:
    "bank account, bank details, payout account, payout bank, payout destination, iban, debit card payout",
  file_links: "public link file, share file, share document",
  files: "document, attachment, image, logo, photo, upload",
  "financial_connections.accounts": "linked bank",
  "financial_connections.sessions": "link bank, connect bank, bank login",
  "financial_connections.transactions": "linked bank transactions, bank feed",
  "identity.verification_reports": "id check result, verification result",
  "identity.verification_sessions":
    "identity, id check, verify id, kyc, passport, selfie, driver license, photo id, government id, identity verification, identity check",
  invoice_items:
    "extra charge, one off charge invoice, next invoice charge, next bill charge, next bill fee, next invoice fee, setup fee, pending item, add on charge",
  invoices: "bill, billing history, owe, overdue, unpaid, past due, outstanding, receivable, draft, due",
  "issuing.authorizations":
    "card authorization, card spend request, employee purchase, company card purchase, card swipe",
  "issuing.cardholders": "employee, staff member, card holder",
  "issuing.cards":
    "virtual card, physical card, company card, employee card, corporate card, expense card, issued card, spending card, spending limit, staff card",
  "issuing.disputes": "company card dispute, issued card dispute",
  "issuing.transactions":
    "company card spend, employee spend, card spending, corporate card spend, virtual card spend, company card transactions, issued card purchase, staff spend, spent card",
  mandates: "direct debit authorization, debit permission",
  oauth: "disconnect",
  payment_intents: "payment, purchase, order, hold, authorization, preauthorization, transaction",
  payment_links:
    "buy link, pay link, shareable link, link pay, buy button, checkout link, sell link, donation link, url pay, purchase link, link, buy url, buy now, shareable, share link, payment url, qr code",
  payment_method_configurations: "accepted payment methods, payment options, enable payment method, offered",
  payment_method_domains: "wallet domain, google pay domain, apple pay domain",
  payment_methods:
    "card, saved card, card file, credit card, stored card, wallet, card expiry, way pay, expiring card, expired card",
  payouts:
    "deposit, bank deposit, withdrawal, cash out, our bank, my bank, money bank, settlement, pay out, landed, land",
  persons: "owner, director, representative, beneficial owner, executive",
  plans: "legacy plan",
  prices:
    "pricing, cost, rate, tier, plan price, amount product, fee monthly, yearly option, annual option, monthly option, per month, per year, per seat, currency option",
  products: "item, catalog, goods, sell, offering, service, merchandise, sku, store item, shop item",
  promotion_codes: "promo, promo code, discount code, voucher, coupon code, referral code, code",
  quotes: "estimate, proposal, quotation, bid",
  "radar.early_fraud_warnings": "fraud, fraud alert, fraudulent, suspicious, stolen card",
  "radar.value_list_items":
    "block, blocklist, blacklist, ban, allowlist, whitelist, block list, unblock, block email, block card",
  "radar.value_lists": "blocklist, blacklist, allowlist, block list, fraud list",
  refunds: "money back, reimbursement, repayment",
  "reporting.report_runs": "report, export, csv, spreadsheet, accountant",
  "reporting.report_types": "available reports, kinds report",
  reviews:
    "flagged, manual review, held review, risky, flagged payment, manual check, waiting review, review queue, suspicious payment",
  setup_intents: "card later, future payment, card without charging",
  shipping_rates: "shipping, delivery, postage, delivery fee, shipping cost, shipping option",
  "sigma.scheduled_query_runs": "sql",
  subscription_items: "seat, add on, addon, quantity, license",
  subscription_schedules:
    "phase, future subscription, installment, schedule plan, schedule upgrade, schedule change, schedule downgrade, next month plan, then switch, then full, introductory, ramp, start later, later date",
  subscriptions:
    "plan, membership, recurring, member, subscriber, renewal, trial, monthly billing, sub, auto renew, renew",
  "tax.calculations": "tax, sales tax, vat, tax owed, tax cart, tax order",
  "tax.registrations": "collect tax, tax state, nexus, tax country, registered tax",
  "tax.settings": "head office, tax origin",
  "tax.transactions": "record tax, tax collected",
  tax_codes: "tax category",
  tax_ids: "vat number, tax number, ein, gst number, vat id, abn",
  tax_rates: "vat rate, vat, gst, sales tax rate, tax percent, percent tax",
  "terminal.locations": "store location, shop location, physical store",
  "terminal.readers": "card reader, pos, point sale, in person, card machine, till, device, counter, tap",
  "test_helpers.test_clocks": "simulate time, fast forward, time travel",
  topups: "top up, add funds, add money balance, fund balance, load balance",
  transfer_reversals: "claw back, clawback",
  transfers:
    "seller payment, money sent seller, paid seller, vendor payment, sent seller, sent vendor, sent partner, sent connected account, seller share",
  "treasury.financial_accounts": "stored funds, treasury account, treasury balance",
  "treasury.inbound_transfers": "pull funds, pull money, into treasury, fund treasury, into financial account",
  "treasury.outbound_payments":
    "wire, ach, pay supplier, third party, wire supplier, pay financial account, pay treasury",
  "treasury.outbound_transfers": "out treasury, treasury own bank, withdraw financial account",
  "treasury.received_credits": "incoming, incoming deposit, came financial account, received money",
  "treasury.received_debits": "debited, pulled out",
  "v2.core.accounts": "v2 account",
  "v2.core.event_destinations": "eventbridge, event grid",
  "v2.core.events": "thin events, v2 events",
  "v2.core.vault.gb_bank_accounts": "sort code, uk bank",
  "v2.core.vault.us_bank_accounts": "routing number",
  "v2.money_management.outbound_payments": "recipient, global payout, pay abroad, overseas",
  webhook_endpoints: "webhook, callback, notification url, notify server, hook, events url, notified",
};

/** By action, or by its first word. */
export const ACTION_SYNONYMS: Record<string, string> = {
  accept: "agree, approve, signed, agreed, yes, okay",
  approve: "allow, accept, clear",
  attach: "add, save, link, store",
  cancel:
    "stop, end, terminate, abort, call off, discontinue, void, quit, kill, release, drop, shut down, scrap, withdraw, abandon, undo, retract, rescind",
  capture: "collect, settle, finalize, complete, take",
  close: "accept, concede, give up, lose, forfeit",
  confirm: "complete, finish, submit, retry",
  create:
    "new, add, make, set up, setup, start, generate, issue, open, register, build, give, run, record, log, report, launch, offer, enroll, sign up, draft, prepare, define, grant, ask, draw up, sell, invite, get new",
  deactivate: "disable, turn off, stop, retire, archive",
  decline: "deny, reject, refuse",
  delete: "remove, erase, drop, get rid, wipe, discard, forget, purge, close, take off, retire, stop",
  detach: "remove, delete, unlink, forget",
  expire: "cancel, invalidate, close, kill, end, shut down, stop, abandon, void",
  finalize: "lock, issue, ready, complete",
  list: "all, show, see, view, which, what, recent, latest, history, every, browse, last, many, any, who, past, active, open, failed, today, week, month, pull, get, find, still, yesterday, year, total, upcoming, waiting, pending, currently",
  pause: "suspend, hold, freeze, break, snooze, skip",
  redact: "erase, delete, wipe, scrub, forget",
  reject: "ban, block, terminate, kick",
  resume: "unpause, restart, reactivate, continue, back on, unfreeze, thaw, wake, restore",
  retrieve:
    "get, fetch, show, see, view, look up, lookup, check, details, status, info, information, did, why, when, is, has, where, what, much, read, pull up, inspect",
  reverse: "undo, take back, pull back, recall, claw back",
  search:
    "find, look up, lookup, locate, matching, named, by email, by name, by metadata, query, filter, called, containing, email, name",
  send: "email, resend, remind, reminder, mail",
  update:
    "change, edit, modify, rename, set, fix, correct, switch, move, adjust, extend, increase, decrease, raise, lower, replace, archive, deactivate, disable, turn off, hide, note, tag, enable, turn on, stop, more, add to, put on, swap, push back, postpone, delay, amend, revise, bump, label, reword, alter, unpublish, mark",
  verify: "confirm, validate, check",
  void: "cancel, invalidate, scrap, nullify",
};

/** Phrases for one operation that its resource's and action's synonyms do not cover. */
export const OPERATION_PHRASES: Record<string, string> = {
  "account_links:create": "onboard seller, onboard vendor, finish onboarding, finish signing up",
  "accounts:create_login_link": "dashboard link, express dashboard, seller log in, seller dashboard, login",
  "accounts:list_capabilities": "able accept, allowed take, seller take cards",
  "accounts:retrieve": "seller verified, finished onboarding, missing information, requirements, still needs",
  "accounts:retrieve_current": "my account, our account, own account, business details, business profile",
  "application_fee_refunds:create": "fee back, refund platform fee, refund commission, return commission",
  "balance:retrieve": "much money, much have, much available",
  "billing.meter_events:create": "track usage, submit usage, send usage",
  "billing.meters:list_event_summaries":
    "much used, total usage, usage so far, usage summary, customer usage, many used, many units, many calls, consumed",
  "charges:list": "failed payments, declined payments, recent payments, did sell, sales",
  "charges:retrieve": "why declined, why fail, receipt link, payment receipt",
  "charges:update": "resend receipt, email receipt, send receipt",
  "checkout.sessions:list": "abandoned",
  "checkout.sessions:list_line_items":
    "bought checkout, buy checkout, items cart, ordered checkout, what basket, what cart",
  "credit_notes:create": "reduce bill, reduce invoice",
  "customer_balance_transactions:create": "give credit, credit customer, credit account",
  "customers:create_funding_instructions":
    "where wire, bank transfer details, bank transfer instructions, wire instructions",
  "customers:delete": "gdpr",
  "customers:delete_discount": "remove coupon customer",
  "customers:update": "default card, default payment method, new address, new email, tax exempt",
  "disputes:close": "concede, accept chargeback, not fight",
  "disputes:update": "evidence, fight, contest, respond, challenge, counter, proof, defend",
  "external_accounts:create": "add bank",
  "files:contents": "download",
  "files:create": "upload",
  "identity.verification_sessions:create":
    "verify identity, check passport, check id, verify age, ask passport, ask id, ask selfie",
  "identity.verification_sessions:redact": "erase personal data",
  "invoice_items:create": "add next invoice, add next bill, add upcoming invoice",
  "invoices:add_lines": "add item invoice, add line",
  "invoices:create": "bill customer, bill client, invoice client, invoice customer",
  "invoices:create_preview":
    "next bill, next invoice, upcoming, proration, prorated, upgrade cost, will charged, will pay, would cost, renewal amount",
  "invoices:list": "unpaid, overdue, past due, who owes, not paid, outstanding, late",
  "invoices:mark_uncollectible": "write off, bad debt, never paid, give up invoice",
  "invoices:pay":
    "retry invoice, collect invoice, mark paid, charge invoice, settle invoice, paid cash, paid check, collect bill, retry bill, charge bill",
  "invoices:retrieve": "invoice pdf, download invoice, copy invoice",
  "invoices:send_invoice": "email bill, send bill, email invoice, payment reminder",
  "invoices:update": "change due date, extend due date, push due date, more time pay, memo, footer, po number",
  "issuing.cards:update": "freeze card, lock card, cancel company card, cancel virtual card, lost card",
  "oauth:deauthorize": "disconnect account, disconnect seller, revoke access",
  "payment_intents:cancel": "release hold, release authorization, void authorization, release funds",
  "payment_intents:capture": "collect hold, collect held, take held, authorized, held funds, held money",
  "payment_intents:create":
    "charge customer, charge card, charge client, charge someone, take payment, collect payment, accept payment, collect money, take money, place hold, put hold, authorize card, one time payment, bill card, run card, charge saved card, ring up",
  "payment_intents:increment_authorization": "increase hold, raise hold, increase authorized",
  "payment_intents:retrieve": "go through, went through, payment succeed",
  "payment_intents:update": "change amount, add order number",
  "payment_intents:verify_microdeposits": "small deposits, micro deposits, test deposits",
  "payment_links:update": "deactivate link, disable link, turn off link",
  "payouts:create": "withdraw, cash out, send bank, move bank, transfer bank, pay myself, instant payout",
  "payouts:list": "when paid, money arrive, next payout",
  "prices:create": "change price, raise price",
  "products:list": "what sell",
  "products:update": "discontinue, stop selling",
  "reviews:approve": "let through, not fraud",
  "quotes:pdf": "download quote, printable, print quote, copy quote",
  "radar.value_list_items:create": "block, ban, blacklist",
  "radar.value_list_items:delete": "unblock, unban, off blocklist, remove blocklist, off blacklist",
  "refunds:create":
    "refund, give back, money back, reimburse, repay, pay back, return money, return payment, reverse payment, reverse charge, undo payment, undo charge, charged twice, double charge, duplicate charge, overcharged, send back, partial",
  "refunds:list": "paid back, given back, money returned, were refunded, much refunded, refunds issued",
  "refunds:retrieve": "refund arrive, refund go through, money returned, got money back",
  "refunds:update": "note refund, reason refund",
  "reporting.report_types:list": "which reports, what reports",
  "setup_intents:create": "save card, store card later, collect card details, keep card",
  "setup_intents:verify_microdeposits": "small deposits, micro deposits, test deposits",
  "subscription_items:update": "change seats, more seats, add seats, number seats",
  "subscriptions:cancel": "unsubscribe, stop billing, stop charging, churn",
  "subscriptions:create":
    "subscribe, sign up plan, put plan, free trial, bill monthly, charge monthly, charge every month",
  "subscriptions:delete_discount": "remove coupon subscription, remove discount plan",
  "subscriptions:list": "on trial, trialing, paying monthly",
  "subscriptions:update":
    "upgrade, downgrade, extend trial, end period, apply coupon, apply discount, switch plan, pause billing, billing date, annual, yearly, not renew, turn off renewal",
  "tax.calculations:create": "calculate tax, much tax, work out tax, estimate tax, compute tax",
  "terminal.readers:process_payment_intent":
    "charge reader, payment reader, payment in person, take payment terminal, send card machine, send reader",
  "transfer_reversals:create":
    "reverse transfer, undo transfer, back seller, back vendor, back connected account, take back transfer",
  "transfers:create":
    "transfer funds, transfer money, transfer connected account, pay seller, pay vendor, pay contractor, pay partner, pay driver, pay creator, send money seller, send money vendor, send connected account, send share, split, move money connected",
};

const wordSet = (words: string): ReadonlySet<string> => new Set(words.split(/\s+/));

/** The resources that most queries are about. They win a tie. */
export const COMMON_RESOURCES =
  wordSet(`accounts balance balance_transactions charges checkout.sessions coupons customers disputes
  events invoices payment_intents payment_links payment_methods payouts prices products promotion_codes refunds
  subscriptions transfers`);

export const STOP_WORDS = wordSet(
  "a an the this that these those please i we me us it do does want need can how and or",
);

/** What follows one of these only qualifies what the query is about. */
export const QUALIFIERS = wordSet("about at by for from in into of on to with");

/** A query often names one of these beside what it is about. */
export const PARTIES = wordSet("buyer client customer seller shopper someone user vendor who");

/** A query that starts with one of these is a question. */
export const QUESTION_WORDS =
  wordSet(`all any are browse check did do does fetch find has have is list look lookup recent search see
  show view was were what when where which who why`);
