import type { Api, Draft } from "./operations.ts";
import type { Shape } from "./sdk-types.ts";

/** The fields by which an object hangs from another that has a customer, and the object that each names. */
const PARENT_FIELDS: Record<string, string> = {
  charge: "charge",
  payment_intent: "payment_intent",
  subscription: "subscription",
  invoice: "invoice",
  credit_grant: "billing.credit_grant",
  payment_method: "payment_method",
};

/** These point at a customer's object, yet hold the platform's own money or data. */
const PLATFORM_OBJECTS = new Set(["application_fee", "external_account", "forwarding.request", "topup"]);

/** Parameters, by their last name, whose object the types do not tell. An empty name marks plain text. */
const NAMED_OBJECTS: Record<string, string> = {
  calculation: "tax.calculation",
  original_transaction: "tax.transaction",
  original_source: "source",
  default_source: "payment_source",
  duplicate_charge_id: "charge",
  financial_connections_account: "financial_connections.account",
  from_subscription: "subscription",
  invoice_item: "invoiceitem",
  source: "payment_source",
  supporting_files: "file",
  tax_id: "",
  verification_session: "identity.verification_session",
};

/** The same, by the end of the whole name. */
const NAMED_PATHS: [RegExp, string][] = [[/(^|\[|subscription_)items\]?\[id\]$/, "subscription_item"]];

/** For each object that can be a customer's: the fields that lead to a parent, if it may lack a `customer` of its own. */
export function owners({ objects, versions }: Api): Record<string, Record<string, string>> {
  const table: Record<string, Record<string, string>> = {};
  for (const [name, shape] of objects) {
    if (PLATFORM_OBJECTS.has(name)) continue;
    const direct = versions.every((version) => !version.has(name) || version.get(name)?.customer);
    const parents = direct ? [] : Object.entries(PARENT_FIELDS).filter(([field]) => shape[field]);
    if (shape.customer || parents.length > 0) table[name] = Object.fromEntries(parents);
  }
  return table;
}

/** Returns a function that finds the parameters of an operation that name objects, as `{"items[price]": "price"}`. */
export function referenceFinder({ objects }: Api): (operation: Draft) => Record<string, string> {
  const byFieldName = new Map<string, Set<string>>();
  const collect = (shape: Shape): void => {
    for (const [field, child] of Object.entries(shape)) {
      if (Array.isArray(child)) continue;
      for (const target of (child.$ ?? []) as string[])
        byFieldName.set(field, (byFieldName.get(field) ?? new Set<string>()).add(target));
      collect(child);
    }
  };
  objects.forEach(collect);

  const findObject = (parameter: string, { returns }: Draft): string | undefined => {
    const path = parameter.replaceAll("]", "").split("[");
    const last = path.at(-1) as string;
    if (path.includes("metadata")) return undefined;
    if (last === "starting_after" || last === "ending_before") return returns;
    const named = NAMED_PATHS.find(([pattern]) => pattern.test(parameter))?.[1] ?? NAMED_OBJECTS[last];
    const mirrored = path.reduce<Shape | undefined>((shape, field) => shape?.[field] as Shape, objects.get(returns))?.$;
    const elsewhere = [...(byFieldName.get(last) ?? [])];
    const spelt = [
      last,
      last.replace(/^default_/, ""),
      last.replace(/s$/, ""),
      last.replace("_", "."),
      returns.replace(/\w+$/, last),
    ];
    return named ?? (mirrored as string[] | undefined)?.[0] ?? spelt.find((name) => objects.has(name)) ?? elsewhere[0];
  };

  return (operation) =>
    Object.fromEntries(
      [...operation.parameters].flatMap(([parameter, description]) => {
        const object = description === undefined ? undefined : findObject(parameter, operation);
        return object ? [[parameter, object]] : [];
      }),
    );
}
