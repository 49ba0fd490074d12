// What a role's shadow has found.
import { type Timestamp, timestampMs } from "@bufbuild/protobuf/wkt";
import type { ShadowRefusal, ShadowUsage } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { count, fromNowInWords } from "./numbers.ts";
import { isHold } from "./refusals.ts";

const relative = (time: Timestamp | undefined, nowMs: number): string =>
  fromNowInWords(time ? timestampMs(time) - nowMs : 0);
const total = (refusals: readonly ShadowRefusal[]): number =>
  refusals.reduce((sum, each) => sum + Number(each.count), 0);

/** As in `started 7 days ago, and has judged 5,210 calls. It would have refused none.` */
export function trialInWords({ sinceTime, judgedCount, unjudgedCount, refusals }: ShadowUsage, nowMs: number): string {
  const [refused, held] = [total(refusals.filter((each) => !isHold(each))), total(refusals.filter(isHold))];
  const holds = held > 0 ? `, and held ${held.toLocaleString("en-US")}` : "";
  return [
    `started ${relative(sinceTime, nowMs)}, and has judged ${count(Number(judgedCount), "call")}.`,
    judgedCount > 0n && `It would have refused ${refused > 0 ? refused.toLocaleString("en-US") : "none"}${holds}.`,
    unjudgedCount > 0n &&
      `${count(Number(unjudgedCount), "other call is", "other calls are")} unjudged, and might have been refused.`,
  ]
    .filter(Boolean)
    .join(" ");
}

export function shadowRefusalInWords(refusal: ShadowRefusal, nowMs: number): string {
  const { operation, reason, detail, lastTime } = refusal;
  const calls = `${count(Number(refusal.count), "call")}, most recently ${relative(lastTime, nowMs)}`;
  return `would have ${isHold(refusal) ? "held" : "refused"} ${operation} (${reason}${detail && `: ${detail}`}): ${calls}`;
}
