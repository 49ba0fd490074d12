// What approving a held request would mean at this moment. While it waits, other requests change its budgets' counters,
// and its credential may be paused, or its role changed.
import type { Gate } from "../core/access/gate.ts";
import { type Approval, type Cause, isDecrypted } from "../core/approvals/approval.ts";
import { type BudgetCause, budgetDetail } from "../core/approvals/causes.ts";
import { type Rehearsal, rehearse } from "../core/approvals/rehearsal.ts";
import { needsNoLess, quorumOf } from "../core/policy/approvers.ts";
import { asks, totalOf } from "../core/policy/budgets/scope.ts";
import type { BudgetCharge } from "../core/policy/budgets/spending.ts";
import { budgetInWords } from "../core/policy/budgets/wording.ts";
import type { CounterReading } from "../core/policy/restriction.ts";
import { noRoomInWords } from "../core/words/obstacles.ts";
import { readSlots, totalAmount } from "../store/counters/meter.ts";
import { namePayments } from "../store/counters/payment.ts";
import { ATTEMPT_PREFIX } from "../store/ports/counters.ts";
import type { Approvals } from "./approvals.ts";
import type { ServiceContext } from "./service.ts";

export interface Forecast {
  /** With the causes and the figures of this moment. */
  approval: Approval;
  /** Those that it would count in, and that do not hold it. */
  otherBudgets: BudgetCause[];
  /** Why it would be refused, if a cause is known. */
  obstacle?: string;
}

type Reading = BudgetCause & { counter: CounterReading };

const MAX_READS = 3;

const isOver = ({ counter: { used, amount, limit } }: Reading): boolean => amount > 0 && used + amount > limit;

/** A role that is loosened does not release what it held. */
function withReading(cause: Cause, now: Reading | undefined): Cause {
  if (!now) return cause;
  const misfit = now.budget.maxPerRequest === cause.budget?.maxPerRequest ? cause.misfit : undefined;
  return { ...now, misfit, quorum: cause.quorum && !needsNoLess(now.budget, cause.quorum) ? cause.quorum : now.quorum };
}

/** Make one for each call, since it lists the requests in flight only once. */
export class Forecaster {
  #inFlight?: Promise<Rehearsal[]>;

  constructor(private readonly plane: Pick<ServiceContext, "store" | "clock"> & { gate: Gate; approvals: Approvals }) {}

  async forecast(approval: Approval): Promise<Forecast> {
    if (approval.state !== "pending") return { approval, otherBudgets: [] };
    const rehearsal = await this.#rehearse(approval);
    const counted = rehearsal.charges.filter(({ budget }) => totalOf(budget) !== undefined);
    const readings = await Promise.all(counted.map((charge) => this.#read(charge, rehearsal)));
    const readingOf = (cause: Cause): Reading | undefined =>
      readings.find(({ counter }) => counter.key === cause.counter?.key);

    const causes: (Cause | BudgetCause)[] = approval.causes.map((cause) => withReading(cause, readingOf(cause)));
    const isNew = ({ name }: Cause): boolean => !causes.some((cause) => cause.name === name);
    const needsMore = ({ quorum }: Cause): boolean =>
      quorum !== undefined && !causes.some((cause) => cause.quorum && needsNoLess(cause.quorum, quorum));
    for (const full of readings.filter((each) => asks(each.budget) && isOver(each))) {
      const hadRoom = approval.otherCharges?.some(({ key }) => key === full.counter.key);
      if (isNew(full) || needsMore(full)) causes.push({ ...full, hadRoom });
    }
    for (const cause of rehearsal.causes) if (needsMore(cause)) causes.push(cause);

    const short = readings.find((each) => !asks(each.budget) && isOver(each));
    return {
      approval: { ...approval, causes },
      otherBudgets: readings.filter(isNew),
      obstacle: rehearsal.obstacle ?? (short && noRoomInWords(short.name, budgetDetail(short))),
    };
  }

  async #rehearse(approval: Approval): Promise<Rehearsal> {
    const { gate, approvals, clock } = this.plane;
    return rehearse(gate, approvals.credential(approval), approval, await approvals.heldRequest(approval), clock());
  }

  async #listInFlight(): Promise<Rehearsal[]> {
    const found: Rehearsal[] = [];
    for await (const [approval] of this.plane.approvals.scan("approved", { inBackground: true }))
      if (isDecrypted(approval) && approval.state === "approved") found.push(await this.#rehearse(approval));
    return found.filter(({ obstacle }) => !obstacle);
  }

  /** What a request has yet to reserve on one meter. */
  async #unreserved(rehearsal: Rehearsal, key: string): Promise<number> {
    const { counters } = this.plane.store;
    const { charges, fingerprint } = namePayments(rehearsal.charges, rehearsal.fingerprint);
    const charge = charges.find((each) => each.key === key);
    if (!charge) return 0;
    if (charge.payment || !fingerprint) return counters.due(charge);
    const [paid = 0] = await counters.getField([ATTEMPT_PREFIX + fingerprint], `a ${key}`);
    return paid >= charge.amount ? 0 : charge.amount;
  }

  async #sumInFlight(key: string): Promise<number> {
    this.#inFlight ??= this.#listInFlight();
    const amounts = await Promise.all((await this.#inFlight).map((other) => this.#unreserved(other, key)));
    return amounts.reduce((sum, amount) => sum + amount, 0);
  }

  async #read(charge: BudgetCharge, own: Rehearsal, reads = 1): Promise<Reading> {
    const inFlight = await this.#sumInFlight(charge.key);
    const reserved = totalAmount(await readSlots(this.plane, charge));
    // One that reserved between the two reads would count twice.
    if (reads < MAX_READS && inFlight !== (await this.#sumInFlight(charge.key)))
      return this.#read(charge, own, reads + 1);
    const { budget, ...meter } = charge;
    const counter = { ...meter, amount: await this.#unreserved(own, charge.key), used: reserved + inFlight };
    return { name: budgetInWords(budget), budget, quorum: quorumOf(budget), counter, inFlight, isCurrent: true };
  }
}
