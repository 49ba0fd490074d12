import { create } from "@bufbuild/protobuf";
import { expect, test } from "vitest";
import { FIELD_ROWS } from "../../gen/catalog/fields.ts";
import { PolicySchema } from "../../gen/stripeproxy/v1/policy_pb.ts";
import { BUDGET_KINDS } from "../../services/core/catalog/money.ts";
import { OPERATIONS, objectPath } from "../../services/core/catalog/operations.ts";
import { getParameterType, pathsIn } from "../../services/core/catalog/parameters.ts";
import { getMovements, WRITES } from "../../services/core/catalog/writes.ts";
import { readAmountAtRisk, UNKNOWABLE } from "../../services/core/money/at-risk.ts";
import { readSpends } from "../../services/core/money/spends.ts";
import { settlePolicy } from "../../services/core/policy/policy.ts";
import { identify } from "../../services/core/request/request.ts";

const WRITE_OPERATIONS = OPERATIONS.filter(({ access }) => access === "write");
const MONEY_LIKE =
  /amount|balance|price|pricing|coupon|discount|promotion|prorat|trial|fee(?!d)|quantity|percent|cost|refund|credit|forgive|spending|tipping|transfer_data/;

/** Neither SDK has these, and Stripe still takes them under older API versions. */
const DROPPED = { "invoices:update": ["closed", "forgiven", "paid"] };

/** As `lines[amount]`. */
const shapesTakenBy = (operation) =>
  pathsIn(getParameterType(operation)).map((path) => path.replaceAll("[*]", "").replace(/^\[(\w+)\]/, "$1"));
const isBeneath = (shape, outer) => `${shape}[`.startsWith(`${outer}[`);

test("the table classes every write in the catalog, and nothing else", () => {
  const classed = Object.entries(WRITES).flatMap(([resource, actions]) =>
    Object.keys(actions).map((action) => `${resource}:${action}`),
  );
  expect(classed.sort()).toEqual([...new Set(WRITE_OPERATIONS.map(({ name }) => name))].sort());
});

test("a write that the table lacks has an unknown amount, and fits no budget", () => {
  const known = identify("POST", "/v1/products", {});
  const request = { ...known, operation: { ...known.operation, action: "sell", name: "products:sell" } };
  expect(readAmountAtRisk(known).known).toEqual([]);
  expect(readAmountAtRisk(request).known).toBe(UNKNOWABLE);
  for (const kind of BUDGET_KINDS) expect(readSpends(request, new Set([kind])).reason).toBe("budget_exceeded");
});

test("each amount that the table reads is a parameter or a field that Stripe has", () => {
  for (const operation of WRITE_OPERATIONS) {
    const taken = OPERATIONS.filter(({ name }) => name === operation.name).flatMap(shapesTakenBy);
    taken.push(...(DROPPED[operation.name] ?? []));
    for (const { when, amount, times, unless, source = [], field } of getMovements(operation)) {
      // Several operations share a movement, and one that has a condition may name older parameters.
      const needed = [!when && amount, times && [times], unless && [unless[0]]].filter(Boolean);
      for (const shapes of needed)
        expect(
          shapes.some((shape) => taken.includes(shape)),
          `${operation.name} ${shapes}`,
        ).toBe(true);
      for (const object of source) {
        expect(objectPath(object, "id"), object).toBeDefined();
        if (field) expect(FIELD_ROWS[object]).toMatch(new RegExp(`(^| )${field.split(".")[0]}[?~]*=`));
      }
    }
  }
});

test("every parameter that looks like money is read by the table, or was reviewed", async () => {
  const unread = new Map();
  for (const operation of WRITE_OPERATIONS.filter(({ name }) => !/test_helpers|preview/.test(name))) {
    const isRead = (shape) =>
      getMovements(operation).some(({ when, except, unless, amount, times, fromSource }) => {
        const isUnknown = !when && !unless && !amount && !fromSource && !except?.some((each) => isBeneath(shape, each));
        const named = [when, amount, times, unless?.[0]].flat().filter(Boolean);
        return isUnknown || named.some((each) => isBeneath(shape, each) || isBeneath(each, shape));
      });
    for (const shape of shapesTakenBy(operation)) {
      const keys = shape.split("[");
      const isFirstMatch = keys.findIndex((key) => MONEY_LIKE.test(key)) === keys.length - 1;
      if (isFirstMatch && !isRead(shape)) unread.set(shape, (unread.get(shape) ?? new Set()).add(operation.name));
    }
  }
  const lines = [...unread].map(([shape, names]) => `${shape}: ${[...names].sort().join(" ")}\n`);
  await expect(lines.sort().join("")).toMatchFileSnapshot("unread-parameters.txt");
});

test("a parent that was signed with amount_over on an operation without an amount can still delegate", () => {
  const rules = [{ operations: ["refunds:create", "prices:create"], amountOver: { usd: 1n }, action: "refuse" }];
  const parent = create(PolicySchema, { grants: ["refunds:create"], rules });
  expect(() => settlePolicy(parent)).toThrow("'prices:create' moves no money");
  expect(settlePolicy(create(PolicySchema), parent).rules).toEqual(parent.rules);
});
