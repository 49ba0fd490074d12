import type { Propagation } from "../../../gen/stripeproxy/v1/propagation_pb.ts";
import { count } from "./numbers.ts";

/** Of a role with `serve_when_stale`. */
export const STILL_SERVED = "still served by a proxy that has lost the store";

const NO_END =
  "a proxy that has lost the store may go on serving, under `serve_when_stale` or `--max-staleness off`. `stripe-proxy status` shows which. Reconnect it, or stop it and run `stripe-proxy status --forget ID`.";

/** One sentence on how many proxies have a change, and if some do not, another on when they will. */
export function propagationInWords(
  propagation: Propagation | undefined,
  timeInWords: (time: NonNullable<Propagation["effectiveTime"]>) => string,
): string[] {
  const { complete, confirmedProxies = 0, unconfirmedProxies = 0, effectiveTime, storeProblem } = propagation ?? {};
  const confirmed = `${count(confirmedProxies, "proxy", "proxies")} confirmed`;
  if (complete) return [`${confirmed}.`];
  const why =
    unconfirmedProxies > 0
      ? `${unconfirmedProxies} did not`
      : effectiveTime
        ? "the store started recently and may not know of every proxy"
        : "the store cannot yet guarantee the change";
  return [
    `${confirmed}, but ${why}.`,
    effectiveTime
      ? `It holds everywhere by ${timeInWords(effectiveTime)}.`
      : `No time can be promised: ${storeProblem || (unconfirmedProxies > 0 ? NO_END : "check the proxies and Redis's replicas.")}`,
  ];
}
