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
  ids: string[];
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

/** Finds the operation for decoded path segments. Nothing is found where even `*:write` must not reach. */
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

/** The object that each id in an operation's path names, where a route reads it; else empty. */
export function objectsInPath({ path }: Operation): string[] {
  const segments = path.split("/").slice(1);
  return segments.flatMap((segment, index) =>
    segment === "{}" ? [findRoute("GET", segments.slice(0, index + 1))?.operation.returns ?? ""] : [],
  );
}
