// What a data plane tells `--notify-url` of the requests that it serves. No request waits for any of it.
import { LRUCache } from "lru-cache";
import type { Gate } from "../core/access/gate.ts";
import type { Approval } from "../core/approvals/approval.ts";
import { budgetOwners, type Credential } from "../core/credential/credential.ts";
import { totalOf } from "../core/policy/budgets/scope.ts";
import type { BudgetCharge } from "../core/policy/budgets/spending.ts";
import type { RefusalDetails } from "../core/refusal.ts";
import { HOUR_MS, SECOND_MS, SOON_MS } from "../core/time.ts";
import type { Approvals } from "../runtime/approvals.ts";
import { readExpiring } from "../runtime/expiring.ts";
import { heldNotice } from "../runtime/notifications/notices/approvals.ts";
import { nearlySpentNotice, refusalNotice } from "../runtime/notifications/notices/budgets.ts";
import { expiringNotice, needsReminder } from "../runtime/notifications/notices/expiring.ts";
import { UNKNOWN_WRITES, type UnknownWrite, unknownWriteNotice } from "../runtime/notifications/notices/writes.ts";
import { Notifier } from "../runtime/notifications/notifier.ts";
import type { NotifySettings } from "../runtime/notifications/outbox.ts";
import { watchApprovals } from "../runtime/notifications/watch-approvals.ts";
import { Periodic } from "../runtime/periodic.ts";
import type { ServiceContext } from "../runtime/service.ts";
import { readSlots, totalAmount } from "../store/counters/meter.ts";
import { UNEXPIRED } from "../store/ports/records.ts";

/** The most meters that are read in a second. One that is left out is read after its next charge. */
const MAX_CHARGED = 1000;

interface Context extends ServiceContext {
  gate: Gate;
  approvals: Approvals;
  feed: { fresh: boolean };
}

export class RequestNotifier {
  readonly #notifier: Notifier;
  #stops: (() => Promise<void>)[] = [];
  /** The meters that were charged since they were last read, by key. */
  #charged = new Map<string, { credential: Credential; charge: BudgetCharge }>();
  /** When each credential that expires soon was last looked into. */
  readonly #reminded = new LRUCache<string, number>({ max: 10_000 });
  /** When each of the latest unknown writes was seen, by its event. */
  readonly #unknownWrites = new Map<string, number>();

  constructor(
    private readonly context: Context,
    settings: NotifySettings,
  ) {
    this.#notifier = new Notifier("data-plane", context, settings);
  }

  start(): void {
    const { context } = this;
    const name = "reading budgets for --notify-url";
    const task = { name, everyMs: SECOND_MS, canRun: () => this.#charged.size > 0, run: () => this.#readCharged() };
    const reading = new Periodic(task, context);
    this.#stops = [watchApprovals(context, this.#notifier), () => reading.stop()];
  }

  /** If the store fails, the watch finds the approval later. */
  held(approval: Approval): void {
    this.#notifier.tell(heldNotice(approval)).catch(() => {});
  }

  /** If the store fails, the next refusal is told of. */
  refused(credential: Credential, charge: Required<RefusalDetails>["budget"]): void {
    this.#notifier.tell(refusalNotice(credential, charge)).catch(() => {});
  }

  charged(credential: Credential, charges: readonly BudgetCharge[]): void {
    for (const charge of charges)
      if (totalOf(charge.budget) && this.#charged.size < MAX_CHARGED)
        this.#charged.set(charge.key, { credential, charge });
  }

  async #readCharged(): Promise<void> {
    const charged = [...this.#charged.values()];
    this.#charged = new Map();
    const reads = charged.map(async ({ credential, charge }) => {
      const owner = budgetOwners(credential).find(({ id }) => charge.key.startsWith(`${id}:`));
      const used = totalAmount(await readSlots(this.context, charge));
      const role = credential.role?.name ?? "";
      const notice = owner && nearlySpentNotice({ owner, role, budget: charge.budget, used });
      if (notice) await this.#notifier.tell(notice);
    });
    await Promise.all(reads);
  }

  used(credential: Credential, nowMs: number): void {
    const { id } = credential;
    if (!needsReminder(credential, nowMs) || nowMs < (this.#reminded.get(id) ?? 0) + HOUR_MS) return;
    this.#reminded.set(id, nowMs);
    this.#remind(credential, nowMs).catch(() => this.#reminded.delete(id));
  }

  async #remind(credential: Credential, nowMs: number): Promise<void> {
    const record = await this.context.store.records.get(credential.id);
    if (record?.tags.includes(UNEXPIRED) && readExpiring(this.context, record, SOON_MS))
      await this.#notifier.tell(expiringNotice(credential, nowMs));
  }

  /** The process keeps the deployment's bound by itself too, which spares the store in an outage, and holds without it. */
  unknownWrite(write: UnknownWrite, nowMs: number): void {
    const seen = this.#unknownWrites;
    for (const [key, atMs] of seen) if (nowMs >= atMs + UNKNOWN_WRITES.windowMs) seen.delete(key);
    if (seen.size >= UNKNOWN_WRITES.limit) return;
    const notice = unknownWriteNotice(write);
    if (seen.has(notice.event.key)) return;
    seen.set(notice.event.key, nowMs);
    this.#notifier.tell(notice, UNKNOWN_WRITES).catch(() => this.#notifier.tellUnclaimed(notice));
  }

  async close(): Promise<void> {
    await Promise.all(this.#stops.map((stop) => stop()));
    // If the store fails, a budget is told of after its next charge.
    await this.#readCharged().catch(() => {});
    await this.#notifier.close();
  }
}
