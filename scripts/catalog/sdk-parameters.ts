// The names, types and enums of each route's parameters. None of the SDK's descriptions is read.
import ts from "typescript";
import { OLDER_ROUTES } from "./older-routes.ts";
import { type Draft, SDKS } from "./operations.ts";
import { scalarType } from "./sdk-fields.ts";
import { readRoutes } from "./sdk-routes.ts";
import { openSdk } from "./sdk-types.ts";

/** All that the SDKs declare of one parameter. */
interface Declared {
  scalars: Set<string>;
  values: Set<string>;
  required: boolean;
  clearable: boolean;
  /** Only the older SDK has it. */
  older: boolean;
  fields?: Map<string, Declared>;
  list?: Declared;
  map?: Declared;
}

const undeclared = (older: boolean, required = false): Declared => ({
  scalars: new Set(),
  values: new Set(),
  required,
  clearable: false,
  older,
});

function addScalar(into: Declared, type: ts.Type, scalar: string): void {
  // The empty string only clears a parameter.
  if (type.isStringLiteral() && type.value === "") into.clearable = true;
  else if (type.isStringLiteral()) into.values.add(type.value);
  else into.scalars.add(scalar === "open_enum" ? "string" : scalar);
}

/** The older SDK adds the names that today's lacks, and changes nothing that today's declares. */
function add(checker: ts.TypeChecker, into: Declared, type: ts.Type, older: boolean): void {
  for (const member of type.isUnion() ? type.types : [type]) {
    if (member.flags & (ts.TypeFlags.Null | ts.TypeFlags.Undefined)) continue;
    const scalar = scalarType(member) ?? (member.getProperty("byteLength") && "any");
    const values = member.getStringIndexType();
    if (scalar) {
      if (older === into.older) addScalar(into, member, scalar);
    } else if (checker.isArrayType(member)) {
      into.list ??= undeclared(older);
      add(checker, into.list, checker.getTypeArguments(member as ts.TypeReference)[0] as ts.Type, older);
    } else if (values) {
      into.map ??= undeclared(older);
      add(checker, into.map, values, older);
    } else {
      into.fields ??= new Map();
      for (const property of member.getProperties()) {
        const field = into.fields.get(property.name) ?? undeclared(older, !(property.flags & ts.SymbolFlags.Optional));
        into.fields.set(property.name, field);
        add(checker, field, checker.getTypeOfSymbol(property), older);
      }
    }
  }
}

function readParameters(): Map<string, Declared> {
  const byRoute = new Map<string, Declared>();
  for (const [age, { name, declarations }] of SDKS.entries()) {
    const { checker, overloadsOf } = openSdk(declarations);
    for (const method of readRoutes(name)) {
      const { route } = method;
      const declared = byRoute.get(route) ?? undeclared(age > 0);
      byRoute.set(route, declared);
      for (const { parameters } of overloadsOf(method)) {
        const params = parameters.find((each) => each.name === "params");
        if (params) add(checker, declared, checker.getTypeOfSymbol(params), age > 0);
      }
    }
  }
  return byRoute;
}

export interface ParameterTable {
  /** Each distinct type as JSON, in which a number stands for another row. */
  rows: string[];
  /** The row of each operation. */
  roots: number[];
}

export function parameterTable(operations: readonly Draft[]): ParameterTable {
  const byRoute = readParameters();
  const rows = new Map<string, number>();
  const unlessEmpty = (items: string[]): string[] | undefined => (items.length > 0 ? items : undefined);

  function toRow({ scalars, values, clearable, older, fields = new Map(), list, map }: Declared): number {
    const named = (isMeant: (field: Declared) => boolean): string[] | undefined =>
      unlessEmpty([...fields].flatMap(([name, field]) => (isMeant(field) ? [name] : [])));
    const row = JSON.stringify({
      scalars: unlessEmpty([...scalars].sort()),
      values: unlessEmpty([...values].sort()),
      list: list && toRow(list),
      map: map && toRow(map),
      fields: fields.size > 0 ? Object.fromEntries([...fields].map(([name, each]) => [name, toRow(each)])) : undefined,
      clearable: (clearable && Boolean(list || map || fields.size > 0)) || undefined,
      required: named((field) => field.required && field.older === older),
      older: named((field) => field.older !== older),
    });
    if (!rows.has(row)) rows.set(row, rows.size);
    return rows.get(row) as number;
  }

  const isOlder = (route: string): boolean => OLDER_ROUTES.some((each) => each.route === route);
  const roots = operations.map(({ route, resource, action }) => {
    const twin = operations.find(
      (each) => each.resource === resource && each.action === action && !isOlder(each.route),
    );
    return toRow(byRoute.get(route) ?? byRoute.get(twin?.route ?? "") ?? undeclared(false));
  });
  return { rows: [...rows.keys()], roots };
}
