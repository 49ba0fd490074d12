import type { Duration } from "@bufbuild/protobuf/wkt";
import { FieldError } from "./validation/field-error.ts";

export const SECOND_MS = 1000;
export const MINUTE_MS = 60 * SECOND_MS;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;
/** How long before something expires a person is warned of it. */
export const SOON_MS = 14 * DAY_MS;

export const UNIT_MS = { d: DAY_MS, h: HOUR_MS, m: MINUTE_MS, s: SECOND_MS, ms: 1 } as const;
const LONGEST_MS = 100 * 365 * DAY_MS;

export function toMs(duration: Duration | undefined): number {
  return duration ? Number(duration.seconds) * SECOND_MS + Math.floor(duration.nanos / 1e6) : 0;
}

/** The milliseconds of a duration that a user gave. */
export function positiveMs(field: string, duration: Duration): number {
  const ms = toMs(duration);
  if (ms < 1 || ms > LONGEST_MS) throw new FieldError(field, "must be between a millisecond and 100 years.");
  return ms;
}

/** In the largest unit that divides it: `90s`, `1d`. */
export function formatDuration(ms: number): string {
  const [unit, size] = Object.entries(UNIT_MS).find(([, unitMs]) => ms % unitMs === 0) ?? ["ms", 1];
  return `${ms / size}${unit}`;
}
