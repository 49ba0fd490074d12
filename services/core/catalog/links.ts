// Where an object names the others by which somebody may look for it.
import { OBJECT_SHAPES, type Shape } from "../../../gen/catalog/objects.ts";

export interface Link {
  /** Any step of it may be a list. */
  path: readonly string[];
  /** What stands there, or the first of what may. */
  object: string;
}

/** What most searches are for. Older API versions and newer routes have these where the catalog does not. */
const USUAL = ["charge", "latest_charge", "payment_intent", "refund", "invoice", "subscription", "customer"];
/** Followed at any depth, as a credit note's refunds are. Other objects count only at the top. */
const DEEP = new Set(["charge", "payment_intent", "refund", "subscription"]);

function* linksIn(shape: Shape, above: readonly string[]): Generator<Link> {
  for (const [field, inner] of Object.entries(shape)) {
    if (field === "$" || field === "*") continue;
    const path = [...above, field];
    const objects = (inner as Shape).$ as readonly string[] | undefined;
    if (!objects) yield* linksIn(inner as Shape, path);
    else if (above.length === 0 || objects.some((each) => DEEP.has(each))) yield { path, object: objects[0] as string };
  }
}

/** Those to payments first. */
export function findLinks(object: string): Link[] {
  const own = [...linksIn(OBJECT_SHAPES[object] ?? {}, [])].filter(({ path }) => !USUAL.includes(path.join()));
  return [
    ...USUAL.map((field) => ({ path: [field], object: field })),
    ...own.toSorted((a, b) => Number(DEEP.has(b.object)) - Number(DEEP.has(a.object))),
  ];
}
