import { OLDER_FIELDS, OLDER_ROUTES } from "./older-routes.ts";
import { readRoutes, type SdkRoute } from "./sdk-routes.ts";
import { mergeShapes, readTypes, type Shape, type Signature } from "./sdk-types.ts";

export interface Draft {
  route: string;
  resource: string;
  action: string;
  host: string;
  returns: string;
  list: boolean;
  parameters: Signature["parameters"];
}

export interface Api {
  operations: Draft[];
  objects: Map<string, Shape>;
  /** The objects of each SDK on its own, the newest first. */
  versions: Map<string, Shape>[];
}

/** Today's SDK, then an older one for the routes and fields that newer API versions dropped. */
export const SDKS = [
  { name: "stripe", declarations: "stripe/esm/stripe.core.d.ts" },
  { name: "stripe-17", declarations: "stripe-17/types/index.d.ts" },
];

/** Objects with a life of their own that the SDK reaches through another resource's accessor. */
const OWN_RESOURCE: Record<string, string> = {
  bank_account: "sources",
  customer_balance_transaction: "customer_balance_transactions",
  external_account: "external_accounts",
  fee_refund: "application_fee_refunds",
  payment_method: "payment_methods",
  payment_source: "sources",
  person: "persons",
  tax_id: "tax_ids",
  transfer_reversal: "transfer_reversals",
};

const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

function toDraft({ accessor, sdkMethod, route, host }: SdkRoute, { returns, parameters }: Signature): Draft {
  const items = (returns.data as Shape | undefined)?.$;
  const [object = ""] = (returns.$ ?? items ?? []) as string[];
  const declared = accessor.map(snakeCase).join(".");
  const resource = OWN_RESOURCE[object] ?? declared;
  const method = sdkMethod === "del" ? "delete" : snakeCase(sdkMethod);
  // `transfers.createReversal` becomes `transfer_reversals:create`.
  const action = resource === declared ? method : (method.split("_")[0] as string);
  return { route, resource, action, host, returns: object, list: items !== undefined, parameters };
}

export function readApi(): Api {
  const drafts = new Map<string, Draft>();
  const versions = SDKS.map(({ name, declarations }) => {
    const types = readTypes(declarations);
    for (const route of readRoutes(name)) {
      const draft = toDraft(route, types.findSignature(route));
      const newer = drafts.get(draft.route);
      if (newer) newer.parameters = new Map([...draft.parameters, ...newer.parameters]);
      else drafts.set(draft.route, draft);
    }
    return types.objects;
  });

  for (const { as, ...older } of OLDER_ROUTES) {
    const [resource = "", action = ""] = as.split(":");
    const twin = [...drafts.values()].find((draft) => draft.resource === resource && draft.action === action);
    if (drafts.has(older.route)) throw new Error(`The SDK has ${older.route}: take it out of older-routes.ts.`);
    drafts.set(older.route, {
      resource,
      action,
      host: "api",
      returns: "",
      list: false,
      parameters: new Map(),
      ...twin,
      ...older,
    });
  }

  const objects = new Map<string, Shape>();
  for (const [name, shape] of [...versions.flatMap((version) => [...version]), ...Object.entries(OLDER_FIELDS)])
    objects.set(name, mergeShapes(objects.get(name) ?? {}, shape));
  // An event's data is a copy of some other object, and cannot be expanded.
  for (const name of ["event", "v2.core.event"]) objects.set(name, { ...objects.get(name), data: {} });
  return { operations: [...drafts.values()], objects, versions };
}
