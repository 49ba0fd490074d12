import { expect, test } from "vitest";
import { PolicySchema } from "../../gen/stripeproxy/v1/policy_pb.ts";
import { readMessage } from "../../services/cli/input/message.ts";
import { parseTree } from "../../services/cli/input/yaml.ts";

const ruleIn = (text) => readMessage(PolicySchema.fields, parseTree("p.yaml", text), "a policy").rules[0];
const ruleWith = (parameter, typed) =>
  ruleIn(`rules:\n  - operations: ["*:write"]\n    parameter: ${parameter}\n    ${typed}\n    action: refuse`);

test.each([
  ["application_fee_amount", "min: 1.00", "line 4: min: '1.00' is not a plain whole number. Amounts are in minor"],
  ["transfer_data[amount]", "max: 99.99", "minor units"],
  ["unit_amount_decimal", "min: 1.50", "minor units"],
  ["quantity", "max: 1.000", "quantity has no fraction"],
  ["amount", "allowed: [10.00, 25.00]", "minor units"],
  ["amount", "allowed: [$500]", "it has a currency"],
  ["amount", "allowed: [500, any]", "'any' is not a plain whole number"],
  ["amount", "allowed: 100-500", "is not a plain whole number"],
  ["amount", "allowed: [1,000, 2,500]", "line 4: a comma between digits"],
  ["amount", "allowed: [1,500, 2,500]", "a comma between digits"],
  ["amount", "allowed: [500, 2,500]", "a comma between digits"],
  ["amount", "allowed: [2,500]", "a comma between digits"],
  ["amount", "allowed: [100,000]", "a comma between digits"],
  ["percent_off", "allowed: [12,50, 15]", "a comma between digits"],
  ["amount", "allowed: 100,200", "could be several values"],
  ["amount", "allowed: 100 200", "could be several values"],
  ["amount", "allowed: 1000, 2500", "could be several values"],
  ["currency", "allowed: usd, eur", "line 4: allowed: 'usd, eur' could be several values"],
  ["currency", 'allowed: "usd,eur"', "could be several values"],
  ["currency", "allowed: [usd eur]", "could be several values"],
  ["currency", "allowed:\n      - usd\n        - eur", "could be several values"],
  ["currency", "allowed: [dollars]", "not a currency code"],
  ["payment_method_types", "allowed: card or link", "could be several values"],
  ["price", "allowed:\n      price_a\n      price_b", "could be several values"],
  ["success_url", "allowed:\n      - https://a.example/*, https://b.example/*", "could be several values"],
  ["metadata[team]", "allowed: sales, support", "one value in quotes"],
  ["confirm", "allowed: [never]", "is not true or false"],
  ["coupon", "allowed: no", "must list the values"],
  ["coupon", "required: no", "line 4: without `required: true`"],
])("a rule on %s with %j is refused with its cause", (parameter, typed, cause) => {
  expect(() => ruleWith(parameter, typed)).toThrow(cause);
});

test.each([
  ["confirm", "allowed: [False]", { allowed: ["false"] }],
  ["confirm", "allowed: no", { allowed: ["false"] }],
  ["automatic_tax[enabled]", 'allowed: ["TRUE"]', { allowed: ["true"] }],
  ["off_session", "allowed: [Yes, one_off]", { allowed: ["true", "one_off"] }],
  ["metadata[gift]", 'allowed: [False, "True", no]', { allowed: ["false", "True", "no"] }],
  ["currency", "allowed: [Usd, EUR]", { allowed: ["usd", "EUR"] }],
  ["capture_method", "allowed: [Manual, AUTOMATIC]", { allowed: ["manual", "automatic"] }],
  ["allowed_countries", "allowed: [NO, US]", { allowed: ["NO", "US"] }],
  ["amount", "allowed:\n      - 1,000\n      - 250,500\n      - 2_500", { allowed: ["1000", "250500", "2500"] }],
  ["amount", "allowed: [100,200,300]", { allowed: ["100", "200", "300"] }],
  ["amount", "allowed: [1000,2500, -5]", { allowed: ["1000", "2500", "-5"] }],
  ["quantity", "allowed: [1,5,10]", { allowed: ["1", "5", "10"] }],
  ["trial_end", "allowed: [now]", { allowed: ["now"] }],
  ["description", "allowed:\n      - Thanks, and come again", { allowed: ["Thanks, and come again"] }],
  ["description", 'allowed: "Acme, Inc."', { allowed: ["Acme, Inc."] }],
  ["percent_off", "max: 12.50", { max: 12.5 }],
  ["unit_amount_decimal", "min: 0.25", { min: 0.25 }],
  ["metadata[score]", "min: 1.00", { min: 1 }],
  ["amount", "min: -500\n    required: no", { min: -500, required: false }],
])("a rule on %s with %j means %j", (parameter, typed, meant) => {
  expect(ruleWith(parameter, typed)).toMatchObject(meant);
});

test("in JSON that a program wrote, a comma always separates two numbers", () => {
  const rules = [{ operations: ["*:write"], parameter: "amount", allowed: [50, 100] }];
  expect(ruleIn(JSON.stringify({ rules })).allowed).toEqual(["50", "100"]);
});
