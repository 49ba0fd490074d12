import { expect, test } from "vitest";
import * as marketplace from "../../docs/examples/marketplace.ts";
import { sdk } from "../support/http.ts";
import { reply } from "../support/stripe.ts";
import { startSystem } from "../support/system.ts";

const ANSWERS = {
  "/v1/accounts": { id: "acct_seller" },
  "/v1/accounts/acct_seller": { requirements: { currently_due: ["external_account"] } },
  "/oauth/token": { stripe_user_id: "acct_standard", access_token: "sk_test_ofStandard" },
  "/v1/balance": { available: [{ amount: 3600, currency: "usd" }] },
};

test("the marketplace example runs, and uses every grant that it asks for", async () => {
  const { credentials, proxy, stripe } = await startSystem();
  stripe.answer = ({ path }, response) => path in ANSWERS && reply(response, 200, ANSWERS[path]);
  const signed = [];
  const stripeWith = async (name, policy) => {
    const { credential, info } = await credentials.signCredential({ name, policy });
    signed.push(info);
    return sdk(proxy.url, credential);
  };

  const seller = await marketplace.onboardSeller(stripeWith, Buffer.from([0x89, 0x50, 0, 0xff]));
  await marketplace.onboardWithAccountsV2(stripeWith);
  expect(await marketplace.connectStandardAccount(stripeWith, "ac_1")).toEqual({
    stripe_user_id: "acct_standard",
    access_token: null,
  });
  await marketplace.checkOut(stripeWith, seller);
  await marketplace.refundOrder(stripeWith, "ch_1", "tr_1");
  await marketplace.payOut(stripeWith, seller);

  expect(stripe.seen.filter(({ headers }) => headers["stripe-account"] === seller).map(({ path }) => path)).toEqual([
    "/v1/files",
    "/v1/payment_intents",
    "/v1/balance",
    "/v1/payouts",
  ]);
  await proxy.stop();
  for (const { id, name, policy } of signed)
    expect((await credentials.getUsage({ id })).suggestedGrants, name).toEqual(policy.grants.toSorted());
});
