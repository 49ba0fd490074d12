import { FieldError } from "../../core/field-error.ts";
import { quote } from "../../core/text.ts";
import { UNIT_MS } from "../../core/time.ts";

const DURATION_PART = /(\d+(?:\.\d+)?) ?(ms|[dhms])/g;
const BOOLEANS = new Map([
  ["true", true],
  ["yes", true],
  ["1", true],
  ["false", false],
  ["no", false],
  ["0", false],
]);

/** `90s`, `1h`, `7d`, `1h30m`. A capital M could mean months, so it is refused. */
export function parseDurationMs(field: string, text: string): number {
  const spelt = text.trim().replace(/[DHS]/g, (unit) => unit.toLowerCase());
  const parts = [...spelt.matchAll(DURATION_PART)];
  const ms = Math.round(
    parts.reduce((sum, [, count, unit]) => sum + Number(count) * UNIT_MS[unit as keyof typeof UNIT_MS], 0),
  );
  if (ms < 1 || !Number.isSafeInteger(ms) || spelt.replace(DURATION_PART, "").trim() !== "")
    throw new FieldError(field, `${quote(text)} is not a duration above zero with a unit, such as 90s, 15m, 1h or 7d.`);
  return ms;
}

/** A Duration, as an RPC takes it. */
export type Lifetime = { seconds: bigint; nanos: number };

export function parseDuration(field: string, text: string): Lifetime {
  const ms = parseDurationMs(field, text);
  return { seconds: BigInt(Math.floor(ms / 1000)), nanos: (ms % 1000) * 1e6 };
}

const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/i;

/** A duration before now, or a date with or without a time. That is in UTC unless it has an offset. */
export function parseTimeMs(field: string, text: string, nowMs: number): number {
  const [, day, time = "00:00", offset = "Z"] = TIME.exec(text.trim()) ?? [];
  if (!day && /^[\d. ]+[a-z]/i.test(text)) return Math.max(0, nowMs - parseDurationMs(field, text));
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

/** A leading zero is refused, since YAML 1.1 and Go read it as octal. */
export function parseWhole(
  field: string,
  text: string,
  bits: 32 | 64,
  advice = "Give a whole number in plain digits.",
): bigint {
  if (!/^(0|[1-9]\d{0,19})$/.test(text.trim()))
    throw new FieldError(field, `${quote(text)} is not a plain whole number. ${advice}`);
  const value = BigInt(text.trim());
  if (value >= 2n ** BigInt(bits)) throw new FieldError(field, `${value} does not fit in ${bits} bits.`);
  return value;
}

export const parseCount = (field: string, text: string): number => Number(parseWhole(field, text, 32));

export function parseNumber(field: string, text: string): number {
  if (!/^-?(0|[1-9]\d{0,14})(\.\d{1,12})?$/.test(text.trim()))
    throw new FieldError(field, `${quote(text)} is not a plain number, such as 100 or 2.5.`);
  return Number(text);
}

/** `NAME=VALUE`, or with another separator. */
export function parsePair(field: string, text: string, separator = "="): [string, string] {
  const at = text.indexOf(separator);
  if (at < 1) throw new FieldError(field, `${quote(text)} is not NAME${separator}VALUE.`);
  return [text.slice(0, at).trim(), text.slice(at + 1).trim()];
}

/** One of an enum's names, in any letter case. */
export function parseChoice(
  field: string,
  text: string | undefined,
  choices: Record<string, string | number>,
): number | undefined {
  if (text === undefined) return undefined;
  const names = Object.keys(choices).filter((name) => typeof choices[name] === "number" && name !== "UNSPECIFIED");
  if (!names.includes(text.toUpperCase()))
    throw new FieldError(field, `${quote(text)} is not one of ${names.join(", ").toLowerCase()}.`);
  return choices[text.toUpperCase()] as number;
}
