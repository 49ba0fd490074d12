// What the proxy takes Stripe to do without having seen it. docs/reference/operations.md lists the same, and a test holds the two together.
import { CATALOG_VERSIONS } from "../../../../core/catalog/look-up-versions.ts";
import { valueAt } from "../../../../core/objects/object.ts";
import type { Answer } from "../proxy.ts";
import { expectAnswer, expectEqual, PAYMENT, PAYMENT_MINOR, type Trial, underNewKey, VISA } from "./trial.ts";

export interface Asked {
  assumes: string;
  /** Throws if Stripe's answer differs. */
  ask(trial: Trial): Promise<void>;
  /** The proxy takes the safe side, so another answer is news and no danger. */
  isSafeEitherWay?: boolean;
}

export interface NotAsked {
  assumes: string;
  whyNot: string;
}

/** For a question to which a refusal is as good an answer, since Stripe then acts on no reading of it. */
function expectUnlessRefused(answer: Answer, field: string, wanted: unknown): void {
  if (answer.status !== 400 || answer.reason)
    expectEqual(`The answer's \`${field}\``, expectAnswer("The request", answer, 200)[field], wanted);
}

/** The budget counts what the proxy works out, and the refund is what Stripe does. */
async function expectRemainder(trial: Trial, charge: string, amountMinor: number): Promise<void> {
  const as = await trial.signWithRefundBudget(PAYMENT_MINOR);
  expectEqual(
    "The refund's amount",
    (await trial.must(`POST /v1/refunds charge=${charge}`, { as })).amount,
    amountMinor,
  );
  expectEqual("The amount that the budget counted", await trial.spentBy(as), amountMinor);
}

async function refundPartialCapture(trial: Trial, version: string): Promise<void> {
  const options = { headers: { "stripe-version": version } };
  const { intent, charge } = await trial.pay("&capture_method=manual", options);
  await trial.must(`POST /v1/payment_intents/${intent}/capture amount_to_capture=1200`, options);
  await expectRemainder(trial, charge, 1200);
}

const REFUSED_BY_PROXY =
  "The proxy refuses such a request, so nothing depends on the answer, and to ask would take a way round the proxy.";

export const ASSUMPTIONS: Record<string, Asked | NotAsked> = {
  // How a request is read: core/request/
  query_and_body: {
    assumes: "A POST's parameters are those of its query and its body together.",
    async ask(trial) {
      const { description, metadata } = await trial.must("POST /v1/customers?description=query metadata[from]=body");
      expectEqual("What the customer got", [description, valueAt(metadata, ["from"])], ["query", "body"]);
    },
  },
  body_on_get: {
    assumes: "A GET's body is read or refused, and never ignored.",
    async ask(trial) {
      await trial.newCustomer();
      const answer = await trial.call("GET /v1/customers?limit=1 email=no-such-customer@stripe-proxy.invalid");
      // The list is not shown, since it would be of somebody's real customers.
      expectUnlessRefused({ ...answer, body: { count: valueAt(answer.body, ["data", "length"]) } }, "count", 0);
    },
  },
  encoding: {
    assumes: "Percent-encoded brackets are brackets, `+` is a space, and a value is decoded once.",
    async ask(trial) {
      const { metadata } = await trial.must("POST /v1/customers metadata%5Btext%5D=a+b%2541");
      expectEqual("The metadata", metadata, { text: "a b%41" });
    },
  },
  semicolon: {
    assumes: "A `;` that no parameter's name follows is text, or is refused.",
    ask: async (trial) =>
      expectUnlessRefused(await trial.call("POST /v1/customers description=a;b"), "description", "a;b"),
  },
  name_case: {
    assumes: "A parameter's name in another letter case is not that parameter.",
    ask: async (trial) =>
      expectUnlessRefused(await trial.call("POST /v1/customers Description=a"), "description", null),
  },
  false_case: {
    assumes: "`False` is false.",
    async ask(trial) {
      const answer = await trial.call(`POST /v1/payment_intents ${PAYMENT}&${VISA}&confirm=False`);
      expectUnlessRefused(answer, "status", "requires_confirmation");
    },
  },
  version_name: {
    assumes: "An API version since 2024-09-30 is refused without its release's name.",
    isSafeEitherWay: true,
    async ask(trial) {
      const headers = { "stripe-version": CATALOG_VERSIONS.older.replace(/\..*/, "") };
      expectAnswer("The read", await trial.call("GET /v1/balance", { headers }), 400);
    },
  },

  // How much moves: core/money/
  remainder: {
    assumes: "A refund with no amount is for all that remains.",
    async ask(trial) {
      const { charge } = await trial.pay();
      await trial.must(`POST /v1/refunds charge=${charge}&amount=500`);
      await expectRemainder(trial, charge, PAYMENT_MINOR - 500);
    },
  },
  partial_capture: {
    assumes: "After a partial capture, what remains is what was captured.",
    ask: (trial) => refundPartialCapture(trial, CATALOG_VERSIONS.newest),
  },
  older_capture: {
    assumes:
      "What remains is also what was captured under API versions before 2025-03-31, which show the rest as a refund.",
    ask: (trial) => refundPartialCapture(trial, CATALOG_VERSIONS.older),
  },
  zero_amount: {
    assumes: "A refund of 0 is refused, and not taken for all that remains.",
    isSafeEitherWay: true,
    async ask(trial) {
      const { charge } = await trial.pay();
      expectAnswer("The refund", await trial.call(`POST /v1/refunds charge=${charge}&amount=0`), 400);
    },
  },
  refusal: {
    assumes: "A refund of more than remains gets 400, and moves nothing.",
    async ask(trial) {
      const { charge } = await trial.pay();
      expectAnswer(
        "The refund",
        await trial.call(`POST /v1/refunds charge=${charge}&amount=${PAYMENT_MINOR + 1}`),
        400,
      );
      await trial.expectRefunds(charge, []);
    },
  },
  decline: {
    assumes: "A declined card gets 402, with the payment intent, which has taken nothing and can still be confirmed.",
    async ask(trial) {
      const line = `POST /v1/payment_intents ${PAYMENT}&payment_method=pm_card_visa_chargeDeclined&confirm=true`;
      const intent = valueAt(expectAnswer("The payment", await trial.call(line), 402), ["error", "payment_intent"]);
      expectEqual("The intent's status", valueAt(intent, ["status"]), "requires_payment_method");
      expectEqual("The amount received", valueAt(intent, ["amount_received"]), 0);
    },
  },
  key_reuse: {
    assumes: "An idempotency key is refused with other parameters than it was first used with.",
    async ask(trial) {
      const headers = underNewKey();
      await trial.must("POST /v1/customers description=first", { headers });
      expectAnswer("The second request", await trial.call("POST /v1/customers description=second", { headers }), 400);
    },
  },

  // Whose an object is: core/ownership/ and core/catalog/lasting.ts
  lasting_customer: {
    assumes: "The customer of a charge or of a finished payment intent cannot be changed.",
    async ask(trial) {
      const [customer, other] = [await trial.newCustomer(), await trial.newCustomer()];
      const { intent, charge } = await trial.pay(`&customer=${customer}`);
      for (const path of [`/v1/payment_intents/${intent}`, `/v1/charges/${charge}`])
        expectUnlessRefused(await trial.call(`POST ${path} customer=${other}`), "customer", customer);
    },
  },
  detach: {
    assumes: "A payment method that has no customer cannot be detached.",
    async ask(trial) {
      const { id } = await trial.must("POST /v1/payment_methods type=card&card[token]=tok_visa");
      expectAnswer("The request", await trial.call(`POST /v1/payment_methods/${id}/detach`), 400);
    },
  },
  missing_object: {
    assumes: "A read of an object that does not exist gets 404.",
    async ask(trial) {
      expectAnswer("The read", await trial.call("GET /v1/charges/ch_stripe_proxy_doctor"), 404);
    },
  },

  clash: {
    assumes: "Either value may win if the query and the body give a parameter different ones.",
    whyNot: REFUSED_BY_PROXY,
  },
  separator: { assumes: "A `;` before a parameter's name may separate parameters.", whyNot: REFUSED_BY_PROXY },
  overrides: {
    assumes: "`_method`, `key` and a route in another spelling may change what a request does.",
    whyNot: REFUSED_BY_PROXY,
  },
  stripe_approvals: {
    assumes: "A request that Stripe's own approvals hold gets 403 `approval_required`, and may be carried out later.",
    whyNot: "It takes an approval rule in Stripe's Dashboard.",
  },
  key_lifetime: { assumes: "An idempotency key is kept for 24 hours.", whyNot: "It takes a day." },
  connect: {
    assumes:
      "`Stripe-Context` wins over `Stripe-Account`, and only the parameters in the catalog pay a connected account.",
    whyNot: "It takes connected accounts that can be paid.",
  },
  billing: {
    assumes: "Invoices, subscriptions, coupons and Checkout move no more than the catalog says.",
    whyNot: "A finalized invoice cannot be deleted, and much of it happens later.",
  },
};
