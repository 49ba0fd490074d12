import ts from "typescript";
import { SDKS } from "./operations.ts";
import { readRoutes } from "./sdk-routes.ts";
import { LIST_OBJECTS, openSdk } from "./sdk-types.ts";

/** `enum` admits only the values that the SDK lists; `open_enum` admits any string beside them. */
export type Scalar = "string" | "enum" | "open_enum" | "decimal" | "number" | "boolean" | "any";

/** All that the SDKs declare of one field. It is nullable or optional only if every declaration says so. */
export interface Declared {
  nullable: boolean;
  optional: boolean;
  scalars: Set<Scalar>;
  /** The objects that may stand here, by their `object` tag. */
  objects: Set<string>;
  fields?: Map<string, Declared>;
  list?: Declared;
  map?: Declared;
}

/** These have the fields of whatever object the event is about; see envelopes.ts. The objects in them still count. */
const CARRIED = new Set(["event:data", "v2.core.event:changes"]);

export const undeclared = (): Declared => ({ nullable: true, optional: true, scalars: new Set(), objects: new Set() });

export function scalarType(type: ts.Type): Scalar | undefined {
  const { flags } = type;
  if (flags & ts.TypeFlags.String) return "string";
  if (flags & ts.TypeFlags.StringLiteral) return "enum";
  if (flags & (ts.TypeFlags.NumberLike | ts.TypeFlags.BigIntLike)) return "number";
  // `deleted` is `void` on an object that is not deleted.
  if (flags & (ts.TypeFlags.BooleanLike | ts.TypeFlags.Void)) return "boolean";
  if (flags & (ts.TypeFlags.Unknown | ts.TypeFlags.Any)) return "any";
  if (type.isIntersection() && type.types.some((part) => part.flags & ts.TypeFlags.String)) return "open_enum";
  return type.getProperty("toFixed") ? "decimal" : undefined;
}

function addSdk(objects: Map<string, Declared>, name: string, declarations: string): void {
  const { checker, fieldType, overloadsOf } = openSdk(declarations);
  const seen = new Set<ts.Type>();

  function addFields(into: Declared, type: ts.Type, object?: string): void {
    into.fields ??= new Map();
    for (const property of type.getProperties()) {
      const declared = checker.getTypeOfSymbol(property);
      if (property.name === "lastResponse" || checker.getNonNullableType(declared).getCallSignatures().length > 0)
        continue;
      const isCarried = CARRIED.has(`${object}:${property.name}`);
      const field = (!isCarried && into.fields.get(property.name)) || undeclared();
      if (!isCarried) into.fields.set(property.name, field);
      add(field, declared);
    }
  }

  function add(into: Declared, type: ts.Type): void {
    const members = type.isUnion() ? type.types : [type];
    into.nullable &&= members.some(({ flags }) => flags & ts.TypeFlags.Null);
    into.optional &&= members.some(({ flags }) => flags & ts.TypeFlags.Undefined);
    const isOpen = members.some((member) => scalarType(member) === "open_enum");
    for (const member of members.filter(({ flags }) => !(flags & (ts.TypeFlags.Null | ts.TypeFlags.Undefined)))) {
      const scalar = scalarType(member);
      const values = member.getStringIndexType();
      const tag = scalar ? undefined : fieldType(member, "object");
      if (scalar) into.scalars.add(scalar === "enum" && isOpen ? "open_enum" : scalar);
      else if (checker.isArrayType(member)) {
        into.list ??= undeclared();
        add(into.list, checker.getTypeArguments(member as ts.TypeReference)[0] as ts.Type);
      } else if (values) {
        into.map ??= undeclared();
        add(into.map, values);
      } else if (tag?.isStringLiteral() && !LIST_OBJECTS.has(tag.value)) {
        into.objects.add(tag.value);
        addObject(tag.value, member);
      } else addFields(into, member);
    }
  }

  function addObject(tag: string, type: ts.Type): void {
    if (seen.has(type)) return;
    seen.add(type);
    const object = objects.get(tag) ?? undeclared();
    objects.set(tag, object);
    addFields(object, type, tag);
  }

  for (const overload of readRoutes(name).flatMap(overloadsOf)) {
    const result = checker.getAwaitedType(overload.getReturnType()) as ts.Type;
    // A download's result is a stream.
    if (!result.getProperty("pipe")) add(undeclared(), result);
  }
}

/** Every object that an operation of either SDK can return, by its `object` tag. */
export function readFields(): Map<string, Declared> {
  const objects = new Map<string, Declared>();
  for (const { name, declarations } of SDKS) addSdk(objects, name, declarations);
  return objects;
}
