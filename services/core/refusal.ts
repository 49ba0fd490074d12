import type { Budget } from "../../gen/stripeproxy/v1/policy_pb.ts";
import type { Calendar } from "./calendar.ts";
import { KIB, LIMITS, MIB } from "./limits.ts";
import { SECOND_MS } from "./time.ts";

/** Every error that the proxy makes itself, and its HTTP status. */
export const STATUS_BY_REASON = {
  request_malformed: 400,
  route_unknown: 404,
  request_too_large: 413,
  credential_missing: 401,
  credential_invalid: 401,
  credential_expired: 401,
  credential_revoked: 401,
  credential_paused: 403,
  insufficient_scope: 403,
  grant_missing: 403,
  account_not_allowed: 403,
  customer_not_allowed: 403,
  destination_not_allowed: 403,
  file_not_allowed: 403,
  address_not_allowed: 403,
  budget_exceeded: 403,
  field_restricted: 403,
  version_not_allowed: 403,
  rule_refused: 403,
  approval_required: 403,
  approval_denied: 403,
  rate_limited: 429,
  upstream_unreachable: 502,
  upstream_key_rejected: 502,
  upstream_timeout: 504,
  feed_stale: 503,
  store_unavailable: 503,
  issuer_unreachable: 503,
  overloaded: 503,
} as const;

export type Reason = keyof typeof STATUS_BY_REASON;

export const isUpstreamReason = (reason: string): boolean => reason.startsWith("upstream_");

/** The status on record for a call that got none, as nginx logs it. */
export const CALLER_LEFT = 499;

export interface RefusalDetails {
  /** Whether sending the same request again is both safe and may succeed. */
  retry?: boolean;
  retryAfterMs?: number;
  missingGrants?: readonly string[];
  /** The name of the rule that refuses or holds the request. */
  rule?: string;
  /** The names of all the rules and budgets that hold it. */
  heldBy?: readonly string[];
  approvalId?: string;
  /** What activity finds the refusal by, once it is recorded. */
  requestId?: string;
  /** Why a token was rejected. It is for the audit log alone. */
  cause?: string;
  /** The OAuth scopes that a token needs. */
  scopes?: readonly string[];
  /** For `WWW-Authenticate`. */
  challenge?: string;
  /** The most that the held request can charge or move, such as `$250.00`. */
  amountInWords?: string;
  /** The budget that refuses it. Its meter's key lacks the owner's id where only the policy was asked. */
  budget?: { budget: Budget; key: string; amount: number; windowMs: number; calendar?: Calendar };
}

/** A "no". Pure code returns it; asynchronous stages throw it. It is no Error, since a stack would only cost time. */
export class Refusal {
  constructor(
    readonly reason: Reason,
    readonly message: string,
    readonly details: RefusalDetails = {},
  ) {}

  get status(): number {
    return STATUS_BY_REASON[this.reason];
  }

  /** A copy with these details too. Many refusals are shared constants. */
  with(details: RefusalDetails): Refusal {
    return new Refusal(this.reason, this.message, { ...this.details, ...details });
  }
}

/** For a cause that passes by itself. */
export const tryAgainShortly = (reason: Reason, why: string): Refusal =>
  new Refusal(reason, `${why} Try again shortly.`, { retry: true, retryAfterMs: SECOND_MS });

export const malformed = (message: string): Refusal => new Refusal("request_malformed", message);
export const tooLarge = (message: string): Refusal => new Refusal("request_too_large", message);
export const overLimit = (limitBytes: number): Refusal =>
  tooLarge(
    `The body is over the limit of ${limitBytes < MIB ? `${limitBytes / KIB} KiB` : `${Math.floor(limitBytes / MIB)} MiB`}.`,
  );
export const TOO_DEEP = tooLarge(`Parameters can be nested at most ${LIMITS.nesting} deep.`);
export const TOO_MANY_PARAMETERS = tooLarge(`A request can have at most ${LIMITS.parameters} parameters.`);
export const CUT_SHORT = malformed("The client disconnected before the request was sent to Stripe.");

/** For code that throws refusals, calling code that returns them. */
export function unlessRefused<Value>(value: Value | Refusal): Value {
  if (value instanceof Refusal) throw value;
  return value;
}
