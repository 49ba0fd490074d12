import { ID_CHARS } from "../../core/activity/entry.ts";
import { DELIVERY_KEPT_DAYS, MAX_WITHHELD_ON_ARRIVAL } from "../../core/limits.ts";
import { PART_MARK } from "../../core/policy/meters.ts";
import { DAY_MS } from "../../core/time.ts";
import { ADJUSTABLE_KEEP_MS } from "../counters/meter.ts";
import { PAYMENT_PREFIX } from "../counters/payment.ts";
import { RANKED } from "../counters/ranking.ts";
import { ACTIVITY_FREE_SHARE, DEFAULT_RETENTION, MAX_GAPS, REFUSALS_SHARE, WRITER_KEPT_MS } from "../ports/activity.ts";
import { MAX_DEDUPE_KEYS } from "../ports/approvals.ts";
import { PRUNE_BATCH } from "../ports/batches.ts";
import { ATTEMPT_MS, ATTEMPT_PREFIX, METER_SLOTS } from "../ports/counters.ts";
import { PRESENCE_MS } from "../ports/feed.ts";
import { REVOKED, UNEXPIRED } from "../ports/records.ts";
import { newerFormat, STORE_FORMAT } from "../ports/store.ts";
import { REMEMBER_OVER_MS } from "./known-meters.ts";

/** The values that both TypeScript and Lua need. A script can use each by its name. */
export const LUA_CONSTANTS = {
  ACTIVITY_BATCH_LINES: 50,
  ACTIVITY_FREE_SHARE,
  ADJUSTABLE_KEEP_MS,
  ATTEMPT_MS,
  ATTEMPT_PREFIX,
  DEFAULT_ACTIVITY_LIMIT: DEFAULT_RETENTION.limit,
  ID_CHARS,
  KEEP_FAILED_MS: DELIVERY_KEPT_DAYS.failed * DAY_MS,
  KEEP_FINISHED_MS: DELIVERY_KEPT_DAYS.finished * DAY_MS,
  MAX_DEDUPE_KEYS,
  MAX_GAPS,
  MAX_WITHHELD_ON_ARRIVAL: MAX_WITHHELD_ON_ARRIVAL.inAll,
  METER_SLOTS,
  NEWER_FORMAT: newerFormat("%s"),
  PART_MARK,
  PAYMENT_PREFIX,
  PRESENCE_MS,
  PRUNE_BATCH,
  RANKED,
  RECEIPT_KEEP_MS: DAY_MS,
  REFUSALS_SHARE,
  REMEMBER_OVER_MS,
  REVOKED,
  STORE_FORMAT,
  UNEXPIRED,
  WRITER_KEPT_MS,
};
