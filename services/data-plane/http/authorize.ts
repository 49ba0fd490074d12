// SDKs build Connect's OAuth link from the host that they were given, and a seller's browser then opens it here.
import { STRIPE_ORIGINS } from "../../core/catalog/hosts.ts";
import type { Call } from "../pipeline/call.ts";
import type { Outcome } from "../pipeline/outcome.ts";

/** The path is one of two, so the caller chooses only the query. */
const LINK = /^(\/express)?\/oauth\/authorize(\?[!-~]*)?$/;

export const isAuthorizeLink = ({ method, target }: Call): boolean =>
  LINK.test(target) && (method === "GET" || method === "HEAD");

/** Never to `--connect-uri`, which may be an internal address that a browser cannot reach and should not learn. */
export async function redirectToStripe({ caller, target }: Call): Promise<Pick<Outcome, "ending">> {
  caller.serve();
  const headers = ["location", STRIPE_ORIGINS.connect + target, "cache-control", "no-store", "content-length", "0"];
  return { ending: { status: 302, headers, body: Buffer.alloc(0) } };
}
