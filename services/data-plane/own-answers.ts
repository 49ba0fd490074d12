// The answers that a front makes itself, other than refusals.
import type { Answer } from "./pipeline/call.ts";

export function uncachedAnswer(status: number, type: string | null, body: Buffer): Answer {
  const headers = ["cache-control", "no-store", "content-length", String(body.length)];
  return { status, headers: type ? ["content-type", type, ...headers] : headers, body };
}

export const jsonAnswer = (json: string): Answer => uncachedAnswer(200, "application/json", Buffer.from(json));

export const methodNotAllowed = (allowed: string): Answer => ({
  status: 405,
  headers: ["allow", allowed, "content-length", "0"],
  body: Buffer.alloc(0),
});
