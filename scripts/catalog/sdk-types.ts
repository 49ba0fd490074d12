import { resolve } from "node:path";
import ts from "typescript";
import type { SdkRoute } from "./sdk-routes.ts";

/** A tree of field names. `$` lists the objects that may stand here; `*` is any key of a map. */
export interface Shape {
  [field: string]: Shape | string[];
}

export interface Signature {
  returns: Shape;
  /** Every leaf parameter without its array indexes, as in `items[price]`, and its description if it is free text. */
  parameters: Map<string, string | undefined>;
}

export interface SdkTypes {
  objects: Map<string, Shape>;
  findSignature(route: SdkRoute): Signature;
}

/** Unions that Stripe's API reference treats as one object. The first that fits wins. */
const UNIONS: Record<string, string[]> = {
  payment_source: ["bank_account", "card", "source"],
  external_account: ["bank_account", "card"],
};
export const LIST_OBJECTS = new Set(["list", "search_result"]);

export function mergeShapes(into: Shape, from: Shape): Shape {
  for (const [field, value] of Object.entries(from)) {
    const known = Object.hasOwn(into, field) ? into[field] : undefined;
    into[field] = Array.isArray(value)
      ? [...new Set([...((known as string[]) ?? []), ...value])].sort()
      : mergeShapes((known as Shape) ?? {}, value);
  }
  return into;
}

interface Sdk {
  checker: ts.TypeChecker;
  fieldType(type: ts.Type | undefined, name: string): ts.Type | undefined;
  /** Those of the method that makes this request. */
  overloadsOf(route: SdkRoute): readonly ts.Signature[];
}

const opened = new Map<string, Sdk>();

/** Compiles an SDK's declarations, once for all their readers. */
export function openSdk(declarationFile: string): Sdk {
  const sdk = opened.get(declarationFile) ?? compile(declarationFile);
  opened.set(declarationFile, sdk);
  return sdk;
}

function compile(declarationFile: string): Sdk {
  const file = resolve("node_modules", declarationFile);
  const program = ts.createProgram([file], {
    strict: true,
    module: ts.ModuleKind.NodeNext,
    types: [],
    lib: ["lib.es2020.d.ts"],
  });
  const checker = program.getTypeChecker();
  const client = checker.getTypeAtLocation(findClient(program.getSourceFile(file) as ts.Node) as ts.Node);

  function fieldType(type: ts.Type | undefined, name: string): ts.Type | undefined {
    const property = type?.getProperty(name);
    return property && checker.getTypeOfSymbol(property);
  }

  function overloadsOf({ accessor, sdkMethod }: SdkRoute): readonly ts.Signature[] {
    const method = [...accessor, sdkMethod].reduce<ts.Type | undefined>(fieldType, client);
    if (!method) throw new Error(`${declarationFile} does not declare ${accessor.join(".")}.${sdkMethod}`);
    return method.getCallSignatures();
  }

  return { checker, fieldType, overloadsOf };
}

/** Reads the SDK's declarations with the TypeScript compiler. */
export function readTypes(declarationFile: string): SdkTypes {
  const { checker, fieldType, overloadsOf } = openSdk(declarationFile);
  const objects = new Map<string, Shape>();
  const seen = new Set<ts.Type>();

  const members = (type: ts.Type): ts.Type[] =>
    (type.isUnion() ? type.types : [type]).flatMap((member) =>
      checker.isArrayType(member)
        ? members(checker.getTypeArguments(member as ts.TypeReference)[0] as ts.Type)
        : member,
    );
  const isHash = (type: ts.Type): boolean =>
    (type.isIntersection() ? type.types : [type]).every((part) => part.flags & ts.TypeFlags.Object) &&
    !type.getProperty("toFixed");
  const readFields = (type: ts.Type): [string, ts.Type, ts.Symbol?][] => {
    const values = type.getStringIndexType();
    if (values) return [["*", values]];
    return type
      .getProperties()
      .map((property): [string, ts.Type, ts.Symbol] => [property.name, checker.getTypeOfSymbol(property), property])
      .filter(([name, field]) => name !== "lastResponse" && field.getCallSignatures().length === 0);
  };
  const hashShape = (type: ts.Type): Shape =>
    Object.fromEntries(readFields(type).map(([name, field]) => [name, toShape(field)]));

  function toShape(type: ts.Type): Shape {
    const shape: Shape = {};
    const names = new Set<string>();
    for (const member of members(type).filter(isHash)) {
      const tag = fieldType(member, "object");
      if (!tag?.isStringLiteral() || LIST_OBJECTS.has(tag.value)) {
        mergeShapes(shape, hashShape(member));
        continue;
      }
      names.add(tag.value);
      if (seen.has(member)) continue;
      seen.add(member);
      const fields = hashShape(member);
      objects.set(tag.value, mergeShapes(objects.get(tag.value) ?? {}, fields));
    }
    const union = Object.keys(UNIONS).find((name) => UNIONS[name]?.every((member) => names.has(member)));
    return names.size === 0 ? shape : mergeShapes(shape, { $: union ? [union] : [...names] });
  }

  function addParameters(into: Signature["parameters"], type: ts.Type, name: string, description: string): void {
    for (const member of members(type)) {
      if (member.flags & ts.TypeFlags.String) into.set(name, description);
      else if (!isHash(member)) into.set(name, into.get(name));
      else
        for (const [key, field, symbol] of readFields(member)) {
          const text = ts.displayPartsToString(symbol?.getDocumentationComment(checker));
          addParameters(into, field, name ? `${name}[${key}]` : key, text);
        }
    }
  }

  function findSignature(route: SdkRoute): Signature {
    const seenBefore = seen.size;
    const signature: Signature = { returns: {}, parameters: new Map() };
    for (const overload of overloadsOf(route)) {
      mergeShapes(signature.returns, toShape(checker.getAwaitedType(overload.getReturnType()) as ts.Type));
      const params = overload.parameters.find(({ name }) => name === "params");
      if (params) addParameters(signature.parameters, checker.getTypeOfSymbol(params), "", "");
    }
    signature.parameters.delete("");
    if (seen.size > seenBefore) mergeUnions();
    return signature;
  }

  function mergeUnions(): void {
    for (const [name, parts] of Object.entries(UNIONS))
      objects.set(
        name,
        parts.reduce((shape, part) => mergeShapes(shape, objects.get(part) ?? {}), {} as Shape),
      );
  }

  return { objects, findSignature };
}

function findClient(node: ts.Node): ts.ClassDeclaration | undefined {
  return ts.isClassDeclaration(node) && node.name?.text === "Stripe" ? node : ts.forEachChild(node, findClient);
}
