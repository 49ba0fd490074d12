// Stripe-Signature: t=<seconds>,v1=<hex of HMAC-SHA256(secret, "<t>.<body>")>, with a v1 for each of Stripe's secrets.
import { createHmac, timingSafeEqual } from "node:crypto";
import { SECOND_MS } from "../time.ts";

const TOLERANCE_SECONDS = 300;

const computeMac = (secret: string, seconds: string, body: Buffer | string): Buffer =>
  createHmac("sha256", secret).update(`${seconds}.`).update(body).digest();

export function signEvent(body: Buffer | string, secret: string, nowMs: number): string {
  const seconds = String(Math.floor(nowMs / SECOND_MS));
  return `t=${seconds},v1=${computeMac(secret, seconds, body).toString("hex")}`;
}

/** Returns why the signature is invalid, or undefined if it is valid. */
export function signatureProblem(
  header: string,
  body: Buffer,
  secrets: readonly string[],
  nowMs: number,
): string | undefined {
  const items = header.split(",").map((item) => item.trim());
  const [seconds, ...moreTimes] = items.flatMap((item) => /^t=(\d{1,12})$/.exec(item)?.[1] ?? []);
  const given = items
    .flatMap((item) => /^v1=([0-9a-f]{64})$/.exec(item)?.[1] ?? [])
    .map((hex) => Buffer.from(hex, "hex"));
  if (seconds === undefined || moreTimes.length > 0 || given.length === 0)
    return "The Stripe-Signature header is missing or malformed.";
  const expected = secrets.map((secret) => computeMac(secret, seconds, body));
  if (!expected.some((mac) => given.some((each) => timingSafeEqual(mac, each))))
    return "The signature matches none of the tenant's webhook secrets.";
  if (Math.abs(nowMs / SECOND_MS - Number(seconds)) > TOLERANCE_SECONDS)
    return `The signature's timestamp is over ${TOLERANCE_SECONDS} seconds from the relay's clock.`;
  return undefined;
}
