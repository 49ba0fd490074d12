import { OBJECT_SHAPES, type Shape } from "../../../gen/catalog/objects.ts";
import type { Operation } from "./operations.ts";
import { CARD_SECRETS } from "./sensitive.ts";

/** Where the `expand` and `include` paths of a request lead. */
export interface Expansion {
  /** Every object that a path passes through. */
  objects: Set<string>;
  /** Some path leaves what the catalog knows. */
  unknown: boolean;
  revealsCard: boolean;
}

const LEAF: Shape = {};
const getShape = (object: string): Shape => OBJECT_SHAPES[object] ?? LEAF;
const objectsAt = (shape: Shape | undefined): readonly string[] => (shape?.$ as string[] | undefined) ?? [];

function findField(shape: Shape, field: string): Shape | undefined {
  if (Object.hasOwn(shape, field)) return shape[field] as Shape;
  if (field === "total_count" && shape.has_more) return LEAF;
  return shape["*"] as Shape | undefined;
}

/** Follows each path from what the operation returns. Where a field may hold several objects, all of them count. */
export function followExpansions(operation: Operation, paths: readonly string[]): Expansion {
  const expansion: Expansion = { objects: new Set(), unknown: false, revealsCard: false };
  const result = getShape(operation.returns);
  // A path on a v1 list starts with `data.`; on a v2 list, at the item.
  const root: Shape = operation.list && operation.path.startsWith("/v1/") ? { data: result, has_more: LEAF } : result;
  for (const path of new Set(paths)) {
    let shapes = [root];
    for (const field of path.split(".")) {
      const next = new Set<Shape>();
      for (const shape of shapes) {
        const child = findField(shape, field);
        if (child) next.add(child);
        for (const object of objectsAt(child)) {
          expansion.objects.add(object);
          next.add(getShape(object));
        }
        // A list comes with its items, whether or not the path goes on into `data`.
        if (child?.has_more) for (const object of objectsAt(child.data as Shape)) expansion.objects.add(object);
      }
      if (CARD_SECRETS.has(field.toLowerCase()))
        expansion.revealsCard ||= next.size === 0 || shapes.includes(getShape("issuing.card"));
      expansion.unknown ||= next.size === 0;
      shapes = [...next];
    }
  }
  return expansion;
}
