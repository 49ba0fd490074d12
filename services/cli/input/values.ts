import { quote } from "../../core/text.ts";
import { UNIT_MS } from "../../core/time.ts";
import { FieldError } from "../../core/validation/field-error.ts";

const UNITS: [words: RegExp, ms: number][] = [
  [/^(ms|msecs?|milliseconds?)$/, UNIT_MS.ms],
  [/^(s|secs?|seconds?)$/, UNIT_MS.s],
  [/^(m|mins?|minutes?)$/, UNIT_MS.m],
  [/^(h|hrs?|hours?)$/, UNIT_MS.h],
  [/^(d|days?)$/, UNIT_MS.d],
  [/^(w|wks?|weeks?)$/, 7 * UNIT_MS.d],
];
const DURATION_PART = /(\d+(?:\.\d+)?|^(?:an?|one)(?=\s))\s*([a-z]+)(?:(?:,?\s+and|,)\s+|\s*)/giy;
const CALENDAR_UNIT = /^(mos?|mons?|months?|y|yrs?|years?)$/i;
const PERIOD = /^(?:per\s+)?(?:(second|minute|hour|day|week|month|year)(?:ly)?|daily)$/i;
const RATE =
  /^(\d[\d,_]*)\s*(?:(?:requests?|reqs?|calls?|r)\s*)?(?:\/|(?:per|an?|each|every|in)\s|p(?=[smh]$))\s*(\S.*)$/i;
const BOOLEANS = new Map([
  ...["true", "yes", "on", "1"].map((word) => [word, true] as const),
  ...["false", "no", "off", "0"].map((word) => [word, false] as const),
]);

/** `90s`, `1h30m`, `1 day`, `2 weeks`. */
export function parseDurationMs(field: string, text: string): number {
  const parts = [...text.trim().matchAll(DURATION_PART)];
  let sum = 0;
  for (const [, count = "", unit = ""] of parts) {
    if (unit === "M")
      throw new FieldError(
        field,
        `in ${quote(text)}, M could mean minutes or months. Write m for minutes, or 30d for a month.`,
      );
    if (CALENDAR_UNIT.test(unit))
      throw new FieldError(field, `${quote(text)} has no fixed length. Write it in days, such as 30d or 365d.`);
    const [, unitMs = Number.NaN] = UNITS.find(([words]) => words.test(unit.toLowerCase())) ?? [];
    sum += (/^\d/.test(count) ? Number(count) : 1) * unitMs;
  }
  const ms = Math.round(sum);
  if (ms < 1 || !Number.isSafeInteger(ms) || parts.map(([part]) => part).join("") !== text.trim())
    throw new FieldError(field, `${quote(text)} is not a duration above zero with a unit, such as 90s, 15m, 1h or 7d.`);
  return ms;
}

/**
 * Turns `day` or `daily` into `1 day`. A bare `d` stays invalid, because its number may be an unset template variable.
 */
export const asDuration = (period: string): string => period.trim().replace(PERIOD, (_, unit = "day") => `1 ${unit}`);

/** The requests and the duration of `100/min`, `100/10s` or `100 requests per hour`. */
export function splitRate(field: string, text: string): [requests: string, per: string] {
  const [, requests, per] = RATE.exec(text.trim()) ?? [];
  if (!requests || !per)
    throw new FieldError(field, `${quote(text)} is not a rate, such as 100/min, 100/10s or 100 per hour.`);
  return [requests, per.replace(/^(?=[a-z]+$)/i, "1")];
}

/** A Duration, as an RPC takes it. */
export type DurationInit = { seconds: bigint; nanos: number };

export function parseDuration(field: string, text: string): DurationInit {
  const ms = parseDurationMs(field, text);
  return { seconds: BigInt(Math.floor(ms / 1000)), nanos: (ms % 1000) * 1e6 };
}

const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/i;

/** A duration before now, or a date with or without a time. That is in UTC unless it has an offset. */
export function parseTimeMs(field: string, text: string, nowMs: number): number {
  const [, day, time = "00:00", offset = "Z"] = TIME.exec(text.trim()) ?? [];
  if (!day && /^([\d.\s]+[a-z]|an? )/i.test(text))
    return Math.max(0, nowMs - parseDurationMs(field, text.replace(/\s+ago$/i, "")));
  const ms = Date.parse(`${day}T${time}${offset.toUpperCase()}`);
  // JavaScript reads 30 February as a day in March.
  if (ms >= 0 && new Date(`${day}T00:00Z`).toISOString().startsWith(`${day}`)) return ms;
  throw new FieldError(field, `${quote(text)} is neither a duration such as 2h nor a time such as 2026-03-01T09:00Z.`);
}

export function parseBoolean(field: string, text: string): boolean {
  const value = BOOLEANS.get(text.trim().toLowerCase());
  if (value === undefined) throw new FieldError(field, `${quote(text)} is not true or false.`);
  return value;
}

/**
 * Digits, with `_` anywhere between them, or in threes. Any other comma or dot could be a decimal point, and YAML 1.1
 * and Go read a leading zero as octal.
 */
const WHOLE = /^(0|[1-9](_?\d){0,19}|[1-9]\d{0,2}([,'’\p{Zs}])\d{3}(\3\d{3}){0,5})$/u;

export const MINOR_UNITS = "Amounts are in minor units, such as cents: write 50000 for $500.00, and 500 for ¥500.";

function describeBadNumber(text: string): string {
  if (/\p{Sc}|\d ?[a-z]{3}$|^[a-z]{3} ?\d/iu.test(text)) return ": it has a currency";
  if (/\d, ?\d/.test(text) && !text.includes(".")) return ": its comma could be a decimal point";
  return /^0\d/.test(text) ? ": it starts with a zero" : "";
}

export function parseWhole(
  field: string,
  text: string,
  bits: 32 | 64,
  advice = "Write it in digits, such as 100.",
): bigint {
  if (!WHOLE.test(text.trim()))
    throw new FieldError(
      field,
      `${quote(text)} is not a plain whole number${describeBadNumber(text.trim())}. ${advice}`,
    );
  const value = BigInt(text.replace(/\D/g, ""));
  if (value >= 2n ** BigInt(bits)) throw new FieldError(field, `${value} is too large: it must fit in ${bits} bits.`);
  return value;
}

export const parseCount = (field: string, text: string): number => Number(parseWhole(field, text, 32));

export function parseNumber(field: string, text: string): number {
  // It may have a fraction, so even the comma of 12,500 could be a decimal point.
  if (!/^-?(0|[1-9](_?\d){0,14})(\.\d{1,12})?$/.test(text.trim()))
    throw new FieldError(
      field,
      `${quote(text)} is not a plain number${describeBadNumber(text.trim())}. Write it as in 10000 or 2.5.`,
    );
  return Number(text.replaceAll("_", ""));
}

export function parsePair(field: string, text: string): [name: string, value: string] {
  const at = text.indexOf("=");
  if (at < 1) throw new FieldError(field, `${quote(text)} is not NAME=VALUE.`);
  return [text.slice(0, at).trim(), text.slice(at + 1).trim()];
}

/** `names` are in lower case, and the text may be in any. */
export function parseOneOf<Name extends string>(field: string, text: string, names: readonly Name[]): Name {
  const name = names.find((each) => each === text.toLowerCase());
  if (!name) throw new FieldError(field, `${quote(text)} is not one of ${names.join(", ")}.`);
  return name;
}

/** The value of one of an enum's names. */
export function parseChoice(
  field: string,
  text: string | undefined,
  choices: Record<string, string | number>,
): number | undefined {
  if (text === undefined) return undefined;
  const names = Object.keys(choices).filter((name) => typeof choices[name] === "number" && name !== "UNSPECIFIED");
  const name = parseOneOf(
    field,
    text,
    names.map((each) => each.toLowerCase()),
  );
  return choices[name.toUpperCase()] as number;
}
