// `stripe_api_search` and `stripe_api_details`, which answer from the catalog.

import type { Admission } from "../../core/access/gate.ts";
import { type Grant, grantNamed, opensOperation } from "../../core/catalog/grants.ts";
import { operationBit } from "../../core/catalog/mask.ts";
import { isOlderRoute, OPERATIONS, type Operation } from "../../core/catalog/operations.ts";
import { getParameterType, type ParameterType } from "../../core/catalog/parameters.ts";
import { referencesInPath } from "../../core/catalog/routes.ts";
import { checkNeeds, needFor } from "../../core/policy/needs.ts";
import { namedRuleInWords } from "../../core/policy/restrictions/rules.ts";
import { alwaysStops, coversGrant } from "../../core/policy/rules/scope.ts";
import { malformed, Refusal, unlessRefused } from "../../core/refusal.ts";
import { searchOperations } from "../../core/search/search.ts";
import { didYouMean, quote } from "../../core/text.ts";

type Rights = Pick<Admission, "credential" | "mask">;

const MAX_RESULTS = 8;
const MAX_DETAILS_CHARS = 20_000;
/** For long enums, such as countries, when the whole description would be too large. */
const MAX_ENUM_VALUES = 40;
const MAX_DEPTH = 8;
const MORE = "…";
const FILE = { name: "string", type: "string", data: "string in base64 (required)" };

export function mayUse({ credential, mask }: Rights, operation: Operation): boolean {
  const isRefused = (grant: Grant): boolean =>
    credential.terms.policy.rules.some((rule) => rule.action === "refuse" && alwaysStops(rule, grant));
  return opensOperation(mask, operation) && !isRefused(grantNamed(operation.name));
}

function describeRoute(operation: Operation): { operation: string; method: string; path: string } {
  const objects = referencesInPath({ operation, ids: [] }).map(({ object }) => object.split(".").at(-1) || "id");
  const path = operation.path.replaceAll("{}", () => `{${objects.shift()}}`);
  return { operation: operation.name, method: operation.route.split(" ")[0] as string, path };
}

export function searchCatalog(rights: Rights, query: string): object {
  const found = searchOperations(query, (operation) => mayUse(rights, operation), MAX_RESULTS);
  const note = "Nothing that this credential may use fits those words. stripe_proxy_limits shows what it may do.";
  return found.length > 0 ? { operations: found.map(describeRoute) } : { operations: [], note };
}

function describeFields(
  { fields, required = [], older = [] }: ParameterType,
  depth: number,
  maxValues: number,
): object {
  const current = [...(fields ?? [])].filter(([name]) => !older.includes(name));
  return Object.fromEntries(
    current.map(([name, type]) => [
      required.includes(name) ? `${name} (required)` : name,
      describe(type, depth, maxValues),
    ]),
  );
}

/** Returns the shape of the JSON, with a type name or an enum's values in place of each value. */
function describe(type: ParameterType, depth: number, maxValues: number): unknown {
  const { scalars = [], values = [], list, map, fields } = type;
  const listed = values.slice(0, maxValues).map((value) => `'${value}'`);
  const words = [
    ...listed,
    ...(values.length > maxValues ? [MORE] : []),
    // Beside an enum, `string` says only that Stripe may add to it.
    ...scalars
      .filter((each) => each !== "string" || values.length === 0)
      .map((each) => (each === "decimal" ? "decimal string" : each)),
  ];
  const forms = [
    words.length > 0 && words.join("|"),
    list && [describe(list, depth, maxValues)],
    map && { "<any key>": describe(map, depth, maxValues) },
    fields && (depth > 0 ? describeFields(type, depth - 1, maxValues) : `{${MORE}}`),
  ].filter(Boolean);
  return forms.length > 1 ? { "<one of>": forms } : (forms[0] ?? {});
}

/** The largest parameter loses a level of detail, until all fit. */
function describeWithinLimit(type: ParameterType): unknown {
  const whole = describe(type, MAX_DEPTH, Number.POSITIVE_INFINITY);
  if (JSON.stringify(whole).length <= MAX_DETAILS_CHARS / 2) return whole;
  const hash = type.list ?? type.map ?? type;
  if (!hash.fields) return whole;
  const parts = [...hash.fields].map((field) => ({
    only: { ...hash, fields: new Map([field]) },
    depth: MAX_DEPTH,
    json: "",
  }));
  const render = (part: (typeof parts)[number]): void => {
    part.json = JSON.stringify(describeFields(part.only, part.depth, MAX_ENUM_VALUES));
  };
  parts.forEach(render);
  while (parts.reduce((sum, { json }) => sum + json.length, 0) > MAX_DETAILS_CHARS) {
    const [largest] = parts.filter(({ depth }) => depth > 0).sort((a, b) => b.json.length - a.json.length);
    if (!largest) break;
    largest.depth--;
    render(largest);
  }
  const fields = Object.assign({}, ...parts.map(({ json }) => JSON.parse(json)));
  return type.list ? [fields] : type.map ? { "<any key>": fields } : fields;
}

function findParameter(operation: Operation, parameter: string): ParameterType {
  return (parameter.match(/[a-z]\w*/gi) ?? []).reduce((outer, name) => {
    const { fields = new Map() } = outer.list ?? outer.map ?? outer;
    const hint = didYouMean(name, [...fields.keys()]);
    return unlessRefused(
      fields.get(name) ?? malformed(`${operation.name} has no parameter ${quote(name)} there.${hint}`),
    );
  }, getParameterType(operation));
}

/** Finds an operation's routes by its name, or by method and path. Prefers current routes, and sorts the shortest first. */
function findRoutes(given: string): Operation[] {
  const text = given.trim().replace(/\{\w*\}/g, "{}");
  const found = OPERATIONS.filter(({ name, route }) => name === text.toLowerCase() || route === text);
  const current = found.filter((operation) => !isOlderRoute(operation));
  return (current.length > 0 ? current : found).sort((a, b) => a.path.length - b.path.length);
}

/** Throws a Refusal. */
export function describeOperation({ credential, mask }: Rights, name: string, parameter = ""): object {
  const [operation, ...others] = findRoutes(name);
  if (!operation) {
    const hint = didYouMean(name, [...new Set(OPERATIONS.map((each) => each.name))]);
    throw new Refusal("route_unknown", `There is no operation ${quote(name)}.${hint}`);
  }
  unlessRefused(checkNeeds([{ ...needFor(operation.name), bit: operationBit(operation) }], mask));
  const described = describeWithinLimit(findParameter(operation, parameter));
  const parameters = operation.upload && !parameter ? { ...(described as object), "file (required)": FILE } : described;
  const rules = credential.terms.policy.rules.filter((rule) => coversGrant(rule, grantNamed(operation.name)));
  return {
    ...describeRoute(operation),
    tool: operation.access === "read" ? "stripe_api_read" : "stripe_api_write",
    ...(parameter && { parameter }),
    parameters,
    ...(JSON.stringify(parameters).includes(MORE) && { note: `Give \`parameter\` to see what ${MORE} stands for.` }),
    ...(rules.length > 0 && { rules: rules.map(namedRuleInWords) }),
    ...(others.length > 0 && {
      other_routes: others.map(describeRoute).map(({ method, path }) => `${method} ${path}`),
    }),
  };
}
