// What a data plane would make of a held request now, as far as that is known without asking Stripe or a counter.
import type { Gate } from "../access/gate.ts";
import { budgetOwners, type Credential } from "../credential/credential.ts";
import { UNKNOWABLE } from "../money/at-risk.ts";
import type { Money } from "../money/money.ts";
import { paymentFingerprint } from "../money/settlement.ts";
import { NOTHING_KNOWN } from "../objects/known.ts";
import { isCount } from "../policy/budgets/scope.ts";
import { type BudgetCharge, findOverruns, findRefusal, isCounted, toCharge } from "../policy/budgets/spending.ts";
import { type CounterOwner, ownPart } from "../policy/meters.ts";
import type { HoldCause, Plan } from "../policy/restriction.ts";
import { resolveRuling } from "../policy/restrictions/rules.ts";
import { Refusal } from "../refusal.ts";
import { readHeaders } from "../request/headers.ts";
import { identify, readBody, type StripeRequest } from "../request/request.ts";
import { budgetAsCause } from "../verdict/shortfall.ts";
import { actingAccount, judge } from "../verdict/verdict.ts";
import { OTHER_PARTY, obstacleInWords } from "../words/obstacles.ts";
import type { Approval, HeldRequest } from "./approval.ts";

export interface Rehearsal {
  /** Why it would be refused, as a sentence. */
  readonly obstacle?: string;
  /** What would hold it, whatever the counters say. */
  readonly causes: readonly HoldCause[];
  /** What it would reserve. */
  readonly charges: readonly BudgetCharge[];
  /** What that reservation would go by. */
  readonly fingerprint?: string;
}

/** As the proxy reads it, which is how Stripe will. */
export function parseHeld({ method }: Approval, held: HeldRequest, nowMs?: number): StripeRequest | Refusal {
  const headers = readHeaders(held.headers);
  const request =
    headers instanceof Refusal ? headers : identify(method, held.target, headers, held.clientAddress, nowMs);
  return request instanceof Refusal ? request : (readBody(request, Buffer.from(held.body)) ?? request);
}

/** The money that it moves, if the amount that was shown is surely the one that a budget would count. */
function soleMoney({ amounts }: Approval, { spends, atRisk }: Plan): (Money & { kind: string }) | undefined {
  const [spend] = spends;
  const [money, ...others] = amounts === UNKNOWABLE ? [] : amounts;
  if (!spend || !money || spends.length > 1 || others.length > 0) return undefined;
  return atRisk?.open.some(({ movement }) => movement === spend.movement)
    ? { ...money, kind: spend.movement.kind }
    : undefined;
}

/** What it came to in each budget when it was held. For a budget that is newer than that, what its plan tells. */
function expectedCharges(owners: readonly CounterOwner[], approval: Approval, plan?: Plan): BudgetCharge[] {
  const { causes, otherCharges = [], refusingCharges = [] } = approval;
  const holding = causes.flatMap(({ counter }) => counter ?? []);
  const money = plan && soleMoney(approval, plan);
  return owners.flatMap((owner) =>
    owner.budgets.flatMap((budget): BudgetCharge[] => {
      const payment = budget.kind === "charges" ? plan?.spends.find((each) => each.payment)?.payment : undefined;
      const isOwn = ({ key, part }: { key: string; part?: string }): boolean =>
        toCharge(owner, budget, 0, part).key === key;
      const known = [
        // These amounts are already less what their payment has paid.
        ...holding.filter(isOwn).map(({ amount, part }) => toCharge(owner, budget, amount, part)),
        ...[...otherCharges, ...refusingCharges]
          .filter(isOwn)
          .map(({ amount, part }) => ({ ...toCharge(owner, budget, amount, part), payment })),
      ];
      const part = ownPart(owner, budget, plan?.customer);
      if (known.length > 0 || !plan || (budget.each && !part)) return known;
      if (isCount(budget)) return isCounted(budget, plan.needs) ? [toCharge(owner, budget, 1, part)] : [];
      const isCovered = money?.kind === budget.kind && money.currency === budget.currency;
      return isCovered ? [{ ...toCharge(owner, budget, money.amountMinor, part), payment }] : [];
    }),
  );
}

/** For a verdict that needs look-ups: the amounts that were found when it was held stand in for them. */
function causesWithoutLookUps(owners: readonly CounterOwner[], approval: Approval, plan: Plan): HoldCause[] | Refusal {
  const byRules = plan.ruling ? resolveRuling(plan.ruling, approval.amounts) : [];
  if (byRules instanceof Refusal) return byRules;
  const money = soleMoney(approval, plan);
  const overruns = money ? owners.flatMap((owner) => findOverruns(owner, money.kind, money)) : [];
  return findRefusal(overruns) ?? [...byRules, ...overruns.map(({ budget, misfit }) => budgetAsCause(budget, misfit))];
}

export function rehearse(
  gate: Gate,
  credential: Credential,
  approval: Approval,
  held: HeldRequest | undefined,
  nowMs: number,
): Rehearsal {
  const owners = budgetOwners(credential);
  const stopped = (obstacle: string): Rehearsal => ({
    obstacle,
    causes: [],
    charges: expectedCharges(owners, approval),
  });
  const request = held && parseHeld(approval, held, nowMs);
  if (!request || request instanceof Refusal) return stopped("The stored request cannot be read.");
  // A held request outlives its credential.
  const admission = gate.admit(credential, credential.issueTimeMs);
  if (admission instanceof Refusal) return stopped(obstacleInWords(admission));

  const verdict = judge(admission, owners, request, NOTHING_KNOWN, true);
  if (verdict.kind === "refuse") return stopped(obstacleInWords(verdict.refusal));
  const { plan } = verdict;
  if ((actingAccount(request, plan) ?? "") !== approval.account) return stopped(OTHER_PARTY);
  if (credential.terms.policy.customer !== approval.customer) return stopped(OTHER_PARTY);
  const causes = verdict.kind === "unknown" ? causesWithoutLookUps(owners, approval, plan) : verdict.causes;
  if (causes instanceof Refusal) return stopped(obstacleInWords(causes));
  const charges = verdict.kind === "unknown" ? expectedCharges(owners, approval, plan) : verdict.charges;
  return { causes, charges, fingerprint: paymentFingerprint(credential, request, plan) };
}
