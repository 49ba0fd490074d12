// A marketplace in four parts, each with the smallest credential that does its job. The test suite runs this file.
import type Stripe from "stripe";
import type { Clients } from "stripe-proxy/client";

type Policy = NonNullable<Parameters<Clients["credentials"]["signCredential"]>[0]["policy"]>;

/** Signs a credential with this policy, and returns a Stripe client that uses it. */
export type StripeWith = (name: string, policy: Policy) => Promise<Stripe>;

export async function onboardSeller(stripeWith: StripeWith, passport: Buffer): Promise<string> {
  const signUp = await stripeWith("sign-up", { grants: ["tokens:create", "accounts:create"] });
  const token = await signUp.tokens.create({ account: { business_type: "company", tos_shown_and_accepted: true } });
  const { id } = await signUp.accounts.create({ type: "custom", country: "US", account_token: token.id });

  // From here on the credential reaches this one seller.
  const stripe = await stripeWith("onboarding", {
    grants: ["account_links:create", "persons:create", "files:create", "accounts:retrieve"],
    accounts: [id],
  });
  const file = await stripe.files.create({ purpose: "identity_document", file: { data: passport, name: "id.png" } });
  await stripe.accounts.createPerson(id, { verification: { document: { front: file.id } } });
  const { requirements } = await stripe.accounts.retrieve(id);
  if (requirements?.currently_due?.length) {
    const url = "https://market.example.com/onboarding";
    await stripe.accountLinks.create({ account: id, type: "account_onboarding", refresh_url: url, return_url: url });
  }
  return id;
}

export async function onboardWithAccountsV2(stripeWith: StripeWith): Promise<string> {
  const stripe = await stripeWith("sign-up-v2", { grants: ["v2.core.accounts:create"] });
  const account = await stripe.v2.core.accounts.create({ dashboard: "express", include: ["requirements"] });
  return account.id;
}

/** The answer has the account's id, and none of its tokens. */
export async function connectStandardAccount(stripeWith: StripeWith, code: string): Promise<Stripe.OAuthToken> {
  const stripe = await stripeWith("oauth", { grants: ["oauth:token"] });
  return stripe.oauth.token({ grant_type: "authorization_code", code });
}

export async function checkOut(stripeWith: StripeWith, seller: string): Promise<void> {
  const stripe = await stripeWith("checkout", {
    grants: ["payment_intents:create", "transfers:create"],
    accounts: ["platform", seller],
    destinations: [seller],
  });
  const order = { amount: 5000, currency: "usd", statement_descriptor_suffix: "ORDER 1042" };
  // A direct charge, a destination charge, and a separate charge and transfer.
  await stripe.paymentIntents.create({ ...order, application_fee_amount: 500 }, { stripeAccount: seller });
  await stripe.paymentIntents.create({ ...order, application_fee_amount: 500, transfer_data: { destination: seller } });
  await stripe.paymentIntents.create({ ...order, transfer_group: "order_1042" });
  await stripe.transfers.create({ amount: 4500, currency: "usd", destination: seller, transfer_group: "order_1042" });
}

export async function refundOrder(stripeWith: StripeWith, charge: string, transfer: string): Promise<void> {
  const stripe = await stripeWith("support", {
    grants: ["refunds:create", "transfer_reversals:create"],
    budgets: [{ kind: "refunds", currency: "usd", maxTotal: 50_000n, window: { seconds: 86_400n } }],
  });
  await stripe.refunds.create({ charge, amount: 1000 });
  await stripe.transfers.createReversal(transfer, { amount: 900 });
}

export async function payOut(stripeWith: StripeWith, seller: string): Promise<void> {
  const stripe = await stripeWith("finance", { grants: ["balance:retrieve", "payouts:create"], accounts: [seller] });
  const { available } = await stripe.balance.retrieve();
  for (const { amount, currency } of available) await stripe.payouts.create({ amount, currency });
}
