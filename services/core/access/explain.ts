import { isUnknown } from "../catalog/operations.ts";
import { budgetOwners } from "../credential/credential.ts";
import { fromWhom } from "../policy/approvers.ts";
import { asks } from "../policy/budgets/scope.ts";
import { broadGrants, findExpansion, findNeeds } from "../policy/needs.ts";
import { type HoldCause, ruleOf } from "../policy/restriction.ts";
import { ruleAsCause } from "../policy/restrictions/rules.ts";
import { Refusal } from "../refusal.ts";
import { readHeaders } from "../request/headers.ts";
import { identify, MEDIA_TYPES, readBody, readUpload, type StripeRequest } from "../request/request.ts";
import { UNKNOWN_OPERATION } from "../usage/usage.ts";
import { budgetAsCause, judgeRoom } from "../verdict/shortfall.ts";
import { judge, type Passed, type Undecided } from "../verdict/verdict.ts";
import { count } from "../words/numbers.ts";
import type { Admission } from "./gate.ts";

export interface Question {
  method: string;
  path: string;
  body: string;
  headers: Record<string, string>;
}

export interface Explanation {
  /** Nothing is sure to refuse or hold it. */
  allowed: boolean;
  /** `allowed`, `depends`, `held` or `refused`. */
  verdict?: string;
  reason?: string;
  message?: string;
  operation?: string;
  requiredGrants?: string[];
  liveChecks?: string[];
  rule?: string;
}

export function toRequest({ method, path, body, headers: given }: Question, nowMs: number): StripeRequest | Refusal {
  const headers = readHeaders(Object.entries(given).flat());
  if (headers instanceof Refusal) return headers;
  const request = identify(method.toUpperCase(), path, headers, undefined, nowMs);
  if (request instanceof Refusal || body === "") return request;
  if (request.operation.upload) {
    const reader = readUpload(request);
    return reader instanceof Refusal ? reader : (reader.write(Buffer.from(body)) ?? reader.end() ?? request);
  }
  headers.contentType ??= MEDIA_TYPES[request.bodyFormat];
  return readBody(request, Buffer.from(body)) ?? request;
}

const keysThatApply = (table: Record<string, unknown>): string[] => Object.keys(table).filter((key) => table[key]);

const refused = ({ reason, message, details }: Refusal): Explanation => ({
  allowed: false,
  verdict: reason === "approval_required" ? "held" : "refused",
  reason,
  message,
  rule: details.rule,
});

/** It names the first cause, and the approvers of all. */
export function heldBy(causes: readonly HoldCause[]): Refusal {
  const first = causes[0] as HoldCause;
  const needed = causes.flatMap(({ quorum }) => (quorum ? count(quorum.approvals, "approval") + fromWhom(quorum) : []));
  const until =
    needed.length > 0 ? `it is approved. It needs ${[...new Set(needed)].join(", and ")}` : "a person approves it";
  const message = `${first.label} would hold this request until ${until}.`;
  return new Refusal("approval_required", message, { rule: ruleOf(first) });
}

/** All that only a real request can tell, and that could still stop this one. */
function openQuestions(verdict: Passed | Undecided, admission: Admission, isHeld: boolean): string[] {
  const { credential, platformId, underOrganisation } = admission;
  const { cidrs, rateLimit } = credential.terms.policy;
  const missing = verdict.kind === "unknown" ? [...new Set(verdict.missing)] : [];
  return keysThatApply({
    "the caller's address": cidrs.length > 0,
    "whether the account is the platform's own": credential.neverPlatform && !platformId && !underOrganisation,
    "what is left of the rate limit": rateLimit,
    [`what Stripe has at ${missing.join(" and ")}`]: missing.length > 0,
    "whose object Stripe returns": verdict.plan.provedByAnswer,
    "what is left of a budget":
      verdict.kind === "unknown"
        ? verdict.plan.budgeted
        : verdict.charges.some(({ budget }) => !isHeld || !asks(budget)),
  });
}

/**
 * What holds or refuses it whatever the counters say, and so with empty ones. A payment that exists may have been counted
 * already. A rule that asks for certain is told even while a look-up could still refuse.
 */
function findCertainStops(verdict: Passed | Undecided, { operation }: StripeRequest): HoldCause[] | Refusal {
  if (verdict.kind === "unknown") return verdict.plan.ruling?.asking.map(ruleAsCause) ?? [];
  const rooms = verdict.charges.flatMap((charge) => (charge.payment ? [] : { charge, used: 0, fitsInMs: undefined }));
  const stops = judgeRoom(verdict.causes, rooms, operation, 0);
  // A budget's own refusal says what is left, which is not known here.
  const budget = stops instanceof Refusal && stops.details.budget?.budget;
  return budget
    ? new Refusal("budget_exceeded", `${budgetAsCause(budget).label} is too small for this request.`)
    : stops;
}

function explainVerdict(verdict: Passed | Undecided, admission: Admission, request: StripeRequest): Explanation {
  const held = findCertainStops(verdict, request);
  if (held instanceof Refusal) return refused(held);
  const questions = openQuestions(verdict, admission, held.length > 0).join(", and on ");
  if (held.length > 0) {
    const explained = refused(heldBy(held));
    const first = questions && ` Other checks come first, and depend on ${questions}.`;
    return { ...explained, message: explained.message + first };
  }
  if (!questions) return { allowed: true, verdict: "allowed" };
  const [open] = verdict.kind === "unknown" ? (verdict.plan.ruling?.undecided.map(ruleAsCause) ?? []) : [];
  const rule = open ? ` ${open.label} may apply, depending on the amount and currency.` : "";
  const message = `It depends on ${questions}.${rule}`;
  return { allowed: true, verdict: "depends", message, rule: open?.name };
}

/**
 * What the proxy would say to a request, short of the checks that need a client, Stripe or the counters. The time
 * matters only with a credential.
 */
export function explain(question: Question, admission: Admission | Refusal | undefined, nowMs = 0): Explanation {
  const request = toRequest(question, nowMs);
  if (request instanceof Refusal) return refused(admission instanceof Refusal ? admission : request);
  const operation = isUnknown(request.operation) ? UNKNOWN_OPERATION : request.operation.name;
  if (!admission || admission instanceof Refusal) {
    const requiredGrants = broadGrants(findNeeds(request, findExpansion(request), false));
    return { allowed: false, ...(admission && refused(admission)), operation, requiredGrants };
  }
  const verdict = judge(admission, budgetOwners(admission.credential), request);
  const { plan } = verdict;
  const { cidrs, rateLimit, customer } = admission.credential.terms.policy;
  const live = {
    address: cidrs.length > 0,
    rate_limit: rateLimit,
    ownership: customer,
    destination: plan.cloned,
    file: plan.file,
    budget: plan.budgeted,
    rule: plan.ruling?.undecided.length,
  };
  const liveChecks = keysThatApply(live);
  return {
    ...(verdict.kind === "refuse"
      ? refused(verdict.refusal)
      : { ...explainVerdict(verdict, admission, request), liveChecks }),
    operation,
    requiredGrants: broadGrants(plan.needs),
  };
}
