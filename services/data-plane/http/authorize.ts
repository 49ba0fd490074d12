// SDKs build Connect's OAuth link from the host that they were given, and a seller's browser then opens it here.
import type { Call } from "../pipeline/call.ts";
import type { Outcome } from "../pipeline/outcome.ts";

/** Always Stripe's own: `--connect-uri` may be an internal address, which a browser cannot reach and should not learn. */
const CONNECT_ORIGIN = "https://connect.stripe.com";
/** The path is one of two, so the caller chooses only the query. */
const LINK = /^(\/express)?\/oauth\/authorize(\?[!-~]*)?$/;

export const isAuthorizeLink = ({ method, target }: Call): boolean =>
  LINK.test(target) && (method === "GET" || method === "HEAD");

export async function redirectToStripe({ caller, target }: Call): Promise<Pick<Outcome, "ending">> {
  caller.serve();
  const headers = ["location", CONNECT_ORIGIN + target, "cache-control", "no-store", "content-length", "0"];
  return { ending: { status: 302, headers, body: Buffer.alloc(0) } };
}
