import { createRequire } from "node:module";

/** One method of Stripe's Node SDK and the request that it makes. */
export interface SdkRoute {
  /** The property path from the client, as in `["checkout", "sessions"]`. */
  accessor: string[];
  sdkMethod: string;
  /** As in `GET /v1/customers/{}`. */
  route: string;
  host: string;
}

type Node = Record<string, unknown>;
type Method = (...args: unknown[]) => unknown;
interface Spec {
  method?: string;
  fullPath?: string;
  path?: string;
  host?: string;
  apiBase?: string;
}

const PLACEHOLDER = "PLACEHOLDER";
const NOT_REQUESTS = new Set(["constructor", "requestDataProcessor"]);

/** Calls every method of the SDK with its transport replaced, and notes what each would send. */
export function readRoutes(packageName: string): SdkRoute[] {
  const Stripe = createRequire(import.meta.url)(packageName);
  const client: Node = new Stripe("sk_test_unused");
  const routes: SdkRoute[] = [];
  const visit = (node: Node, accessor: string[]): void => {
    if (node instanceof Stripe.StripeResource) routes.push(...routesOfResource(node, accessor));
    for (const [key, child] of Object.entries(node)) {
      const isPart = typeof child === "object" && child !== null && child !== client && !key.startsWith("_");
      // `account` and the `v1` namespace repeat what stands elsewhere.
      if (isPart && key !== "account" && key !== "v1") visit(child as Node, [...accessor, key]);
    }
  };
  visit(client, []);
  return routes;
}

function routesOfResource(resource: Node, accessor: string[]): SdkRoute[] {
  const routes: SdkRoute[] = [];
  for (const sdkMethod of Object.getOwnPropertyNames(Object.getPrototypeOf(resource))) {
    const method = resource[sdkMethod];
    if (typeof method !== "function" || NOT_REQUESTS.has(sdkMethod)) continue;
    // Older SDKs pass (arguments, spec); newer ones (verb, path, params, options, spec).
    resource._makeRequest = (
      verb: unknown,
      target: string | Spec,
      _params: unknown,
      _options: unknown,
      more?: Spec,
    ) => {
      const spec: Spec = typeof target === "string" ? { ...more, method: String(verb), fullPath: target } : target;
      const path = (spec.fullPath ?? `/${spec.path}`).replaceAll(PLACEHOLDER, "{}").replace(/\{\w+\}/g, "{}");
      const host = spec.apiBase ?? spec.host?.split(".")[0]?.replace("-", "_") ?? "api";
      routes.push({ accessor, sdkMethod, route: `${spec.method} ${path}`, host });
      return Promise.resolve({ data: [] });
    };
    const ids: string[] = Array(Math.max(method.length - 2, 0)).fill(PLACEHOLDER);
    (method as Method).call(resource, ...ids, {});
  }
  return routes;
}
