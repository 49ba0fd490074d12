import { CHOSEN_ID_COLLECTIONS } from "./chosen-ids.ts";
import { OPERATIONS, type Operation, UNKNOWN } from "./operations.ts";

interface Node {
  literals: Map<string, Node>;
  id?: Node;
  operations: Map<string, Operation>;
  sensitive: boolean;
}

export interface Route {
  operation: Operation;
  /** The decoded ids in the path, in order. */
  ids: readonly string[];
}

const newNode = (): Node => ({ literals: new Map(), operations: new Map(), sensitive: false });

function buildTree(): Node {
  const root = newNode();
  for (const operation of OPERATIONS) {
    let node = root;
    for (const segment of operation.path.split("/").slice(1)) {
      const child = (segment === "{}" ? node.id : node.literals.get(segment)) ?? newNode();
      if (segment === "{}") node.id = child;
      else node.literals.set(segment, child);
      node = child;
    }
    node.operations.set(operation.route.split(" ")[0] as string, operation);
    node.sensitive ||= operation.sensitive;
  }
  return root;
}

const ROOT = buildTree();
const VERBS = new Set(["GET", "POST", "DELETE", "PUT", "PATCH"]);

/** How Stripe spells a route. Another spelling (`Refunds`, `refunds.json`) might be a known route in disguise. */
const PLAIN_SEGMENT = /^[a-z0-9_]+$/;

/** Finds the operation for decoded path segments. Returns undefined where even `*:write` must not reach. */
export function findRoute(method: string, segments: readonly string[]): Route | undefined {
  const verb = method === "HEAD" ? "GET" : method;
  const ids: string[] = [];
  let node: Node | undefined = ROOT;
  let closed = segments.length < 2 || (segments[0] !== "v1" && segments[0] !== "v2");
  for (const segment of segments) {
    const literal: Node | undefined = node.literals.get(segment);
    node = literal ?? node.id;
    if (!node) {
      closed ||= !PLAIN_SEGMENT.test(segment);
      break;
    }
    if (!literal) ids.push(segment);
    closed ||= node.sensitive;
  }
  const operation = node?.operations.get(verb);
  if (operation) return { operation, ids };
  if (closed || !VERBS.has(verb)) return undefined;
  return { operation: verb === "GET" ? UNKNOWN.read : UNKNOWN.write, ids: [] };
}

/** Each id in a path with the object that it names, where a route reads that; else the object is empty. */
export function referencesInPath({ operation, ids }: Route): { object: string; id: string }[] {
  const segments = operation.path.split("/").slice(1);
  return segments
    .flatMap((segment, index) =>
      segment === "{}" ? [findRoute("GET", segments.slice(0, index + 1))?.operation.returns ?? ""] : [],
    )
    .map((object, index) => ({ object, id: ids[index] as string }));
}

/**
 * Whether the segment at this place is an id that may hold a slash. A server that decoded it before routing must
 * find no other route: `prod_1/features` would be one.
 */
export function admitsSlash(segments: readonly string[], index: number): boolean {
  const [version = "", collection = ""] = segments;
  if (index !== 2 || version !== "v1" || !CHOSEN_ID_COLLECTIONS.has(collection)) return false;
  const beneath = ROOT.literals.get(version)?.literals.get(collection)?.id?.literals;
  const [, ...pieces] = (segments[index] as string).split("/");
  return pieces.every((piece) => !beneath?.has(/\w*/.exec(piece.trim().toLowerCase())?.[0] ?? ""));
}
