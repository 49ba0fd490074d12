import { expect, test } from "vitest";
import { OBJECT_SHAPES } from "../../gen/catalog/objects.ts";
import { appendOnly } from "../../scripts/catalog/numbering.ts";
import { unreviewedSecrets } from "../../scripts/catalog/secrets.ts";
import { parseGrants } from "../../services/core/catalog/grants.ts";
import { MOVEMENTS } from "../../services/core/catalog/money.ts";
import { OPERATIONS } from "../../services/core/catalog/operations.ts";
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
  for (const name of [...SIDE_EFFECTS.flatMap(({ on, needs }) => [...on, needs]), ...MOVEMENTS.flatMap(({ on }) => on)])
    expect(names).toContain(name);
  for (const { resource } of SENSITIVE)
    expect(
      OPERATIONS.some((each) => each.resource === resource && isSensitive(each)),
      resource,
    ).toBe(true);
  for (const object of MOVEMENTS.flatMap(({ source = [] }) => source))
    expect(OBJECT_SHAPES[object].currency).toBeDefined();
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
