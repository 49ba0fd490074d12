import Stripe from "stripe";
import Stripe17 from "stripe-17";
import { expect, test } from "vitest";
import { OBJECT_SHAPES } from "../../gen/catalog/objects.ts";
import { appendOnly } from "../../scripts/catalog/numbering.ts";
import { unreviewedSecrets } from "../../scripts/catalog/secrets.ts";
import { formatMoney } from "../../services/core/catalog/currencies.ts";
import { ANCHORS, COPIES, MAKE_UNATTACHED } from "../../services/core/catalog/customer-operations.ts";
import { parseGrants } from "../../services/core/catalog/grants.ts";
import { LASTING } from "../../services/core/catalog/lasting.ts";
import { CATALOG_VERSIONS } from "../../services/core/catalog/look-up-versions.ts";
import { OPERATIONS } from "../../services/core/catalog/operations.ts";
import {
  CUSTOMER_HASHES,
  HANGING_OBJECTS,
  MAY_BE_UNATTACHED,
  SHARED_OBJECTS,
} from "../../services/core/catalog/owners.ts";
import { findRoute } from "../../services/core/catalog/routes.ts";
import { isSensitive, SENSITIVE } from "../../services/core/catalog/sensitive.ts";
import { SIDE_EFFECTS } from "../../services/core/catalog/side-effects.ts";

test("every operation is found by its own route", () => {
  for (const operation of OPERATIONS) {
    const [method, path] = operation.route.split(" ");
    expect(findRoute(method, path.replaceAll("{}", "id_1").split("/").slice(1))?.operation).toBe(operation);
  }
});

test("every row of the tables kept by hand names something in the catalog", () => {
  const names = OPERATIONS.map(({ name }) => name);
  for (const name of SIDE_EFFECTS.flatMap(({ on, needs }) => [...on, needs])) expect(names).toContain(name);
  for (const { resource } of SENSITIVE)
    expect(
      OPERATIONS.some((each) => each.resource === resource && isSensitive(each)),
      resource,
    ).toBe(true);
  for (const object of [...SHARED_OBJECTS, ...HANGING_OBJECTS, ...MAY_BE_UNATTACHED])
    expect(OBJECT_SHAPES, object).toHaveProperty([object]);
  for (const [object, hashes] of CUSTOMER_HASHES)
    for (const hash of hashes) {
      const shape = OBJECT_SHAPES[object][hash];
      expect((shape.$ ? OBJECT_SHAPES[shape.$[0]] : shape).customer, `${object}.${hash}`).toBeDefined();
    }
  for (const [object, { fields, settled }] of LASTING)
    for (const field of [...fields, ...(settled?.fields ?? [])]) expect(OBJECT_SHAPES[object]).toHaveProperty(field);
  for (const route of MAKE_UNATTACHED) expect(OPERATIONS.map((each) => each.route)).toContain(route);
  for (const name of [...ANCHORS, ...COPIES])
    expect(
      OPERATIONS.some(({ references }) => name in references),
      name,
    ).toBe(true);
});

test("look-ups use the API versions that the catalog was read from", () => {
  const versionOf = (Sdk) => new Sdk("sk_test_unused").getApiField("version");
  expect(CATALOG_VERSIONS).toEqual({ newest: versionOf(Stripe), older: versionOf(Stripe17) });
});

test("amounts are shown in the units that Stripe takes", () => {
  const shown = ["usd", "jpy", "mga", "kwd", "ugx", "isk", "huf", "twd"].map((currency) => formatMoney(500, currency));
  expect(shown).toEqual([
    "5.00 USD",
    "500 JPY",
    "500 MGA",
    "0.500 KWD",
    "5.00 UGX",
    "5.00 ISK",
    "5.00 HUF",
    "5.00 TWD",
  ]);
});

test("grants are read as people type them, and an unknown one gets a suggestion", () => {
  expect(parseGrants("grants", ["Customers:READ,  refunds:create ", "customers:read"]).map(({ name }) => name)).toEqual(
    ["customers:read", "refunds:create"],
  );
  expect(() => parseGrants("grants", ["customer:read"])).toThrow("Did you mean 'customers:read'?");
  expect(() => parseGrants("grants", ["paymentIntents"])).toThrow("Did you mean 'payment_intents:read'?");
});

test("numbers are only appended, and none may lose its meaning", () => {
  expect(appendOnly(["b", "d"], ["a", "b", "c", "d"])).toEqual(["b", "d", "a", "c"]);
  expect(() => appendOnly(["a", "b"], ["b"])).toThrow("must keep their meaning");
});

test("a new operation that returns a secret stops the generator", () => {
  const operation = { route: "POST /v1/widgets", resource: "widgets", action: "create", returns: "widget" };
  const objects = new Map([["widget", { id: {}, details: { api_secret: {} } }]]);
  expect(unreviewedSecrets([operation], objects)).toEqual(["POST /v1/widgets returns api_secret"]);
  expect(unreviewedSecrets([{ ...operation, resource: "ephemeral_keys" }], objects)).toEqual([]);
});
