import type { Credential } from "../../core/credential/credential.ts";
import type { UpstreamResult } from "../../core/money/settlement.ts";
import type { KnownObjects } from "../../core/objects/known.ts";
import type { BudgetCharge } from "../../core/policy/budgets/spending.ts";
import type { Plan } from "../../core/policy/restriction.ts";
import { Refusal } from "../../core/refusal.ts";
import type { StripeRequest } from "../../core/request/request.ts";
import { unexpectedError } from "../../core/text.ts";
import type { Verdict } from "../../core/verdict/verdict.ts";
import { UpstreamFault } from "../../runtime/stripe/upstream.ts";
import type { Plane } from "../plane.ts";
import type { Answer, Call } from "./call.ts";
import type { Forwarded } from "./forward.ts";
import type { Replayed } from "./hold.ts";
import { isOAuth } from "./oauth.ts";
import type { UpstreamExchange } from "./reply.ts";

/** The value of the last stage that a call passed. */
export interface Reached
  extends Partial<Pick<Forwarded, "credential" | "objects" | "reservation" | "exchange" | "result">> {
  readonly call: Call;
  readonly request?: StripeRequest | Refusal;
  readonly verdict?: Verdict;
  readonly replay?: Replayed["replay"];
}

/** How a call ended, and all that was learnt of it on the way. */
export interface Outcome {
  readonly call: Call;
  /** Absent if the caller left while Stripe had the request. If it is a refusal, the sink may already have part of an answer. */
  readonly ending: Answer | Refusal | undefined;
  readonly credential: Credential | undefined;
  readonly request: StripeRequest | undefined;
  readonly plan: Plan | undefined;
  /** What was looked up for it. */
  readonly objects: KnownObjects | undefined;
  /** What its budgets counted, or would have. */
  readonly charges: readonly BudgetCharge[] | undefined;
  readonly exchange: UpstreamExchange | undefined;
  /** Absent unless an answer came that was surely Stripe's. */
  readonly result: UpstreamResult | undefined;
  /** Set if it was answered from an approval, and not sent. */
  readonly replay: Replayed["replay"] | undefined;
  /** Present if the request reached Stripe, and its role has a shadow to judge it under. */
  readonly shadowed: Forwarded | undefined;
  readonly endTimeMs: number;
  readonly durationMs: number;
}

export function toOutcome(reached: Reached, ending: Outcome["ending"], endTimeMs: number, durationMs: number): Outcome {
  const { call, credential, request, verdict, exchange, result, replay } = reached;
  return {
    call,
    ending,
    credential,
    request: request instanceof Refusal ? undefined : request,
    plan: verdict?.plan,
    objects: reached.objects,
    charges: verdict && "charges" in verdict ? verdict.charges : undefined,
    exchange,
    result,
    replay,
    shadowed: exchange?.sent && credential?.role?.shadow ? (reached as Forwarded) : undefined,
    endTimeMs,
    durationMs,
  };
}

/** Once a write has been sent, only an idempotency key makes a repeat safe; a reused OAuth code ends the connection. */
function mayRepeat({ call, request }: Pick<Forwarded, "call" | "request">): boolean {
  return request.operation.access === "read" || (!isOAuth(call) && Boolean(request.headers.idempotencyKey));
}

const UNTRUSTED = /SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY)/;
const TRUST_ADVICE = ". If a proxy of yours inspects TLS, give its CA in NODE_EXTRA_CA_CERTS";

/** Turns anything that a stage throws into a refusal. */
export function toRefusal(
  { log, warn }: Plane,
  { call, request, exchange }: Reached,
  thrown: unknown,
): Refusal | undefined {
  // The caller disconnected, which aborted the call to Stripe.
  if (call.caller.state === "left" && thrown instanceof UpstreamFault) return undefined;
  const retry = !exchange?.sent || !request || request instanceof Refusal || mayRepeat({ call, request });
  if (thrown instanceof Refusal) return retry ? thrown : thrown.with({ retry });
  if (thrown instanceof UpstreamFault)
    warn(`data-plane: a call to Stripe failed: ${thrown.what}${UNTRUSTED.test(thrown.what) ? TRUST_ADVICE : ""}`);
  else log(unexpectedError(thrown));
  const { what, timedOut } = thrown instanceof UpstreamFault ? thrown : new UpstreamFault("an error in the proxy");
  const effect = exchange?.sent ? "It may have acted on the request." : "The request was not sent.";
  return timedOut
    ? new Refusal("upstream_timeout", `Stripe did not answer in time. ${effect}`, { retry })
    : new Refusal("upstream_unreachable", `The call to Stripe failed: ${what}. ${effect}`, { retry });
}
