// Sends what was approved. The invariant: a process sends a request only after it was the first to use up the approval,
// and has then seen that the store is still in the epoch of the decision. It never sends one a second time.
import { setTimeout as sleep } from "node:timers/promises";
import { type Approval, type HeldRequest, isOpened } from "../../core/approvals/approval.ts";
import { OTHER_EPOCH, REVOKED, WENT_BACK } from "../../core/approvals/lapse.ts";
import type { Credential } from "../../core/credential/credential.ts";
import { LIMITS } from "../../core/limits.ts";
import { surelyMovedNothing } from "../../core/money/settlement.ts";
import { Refusal } from "../../core/refusal.ts";
import { readHeaders } from "../../core/request/headers.ts";
import { unexpectedError } from "../../core/text.ts";
import { SECOND_MS } from "../../core/time.ts";
import { Share } from "../../runtime/capacity.ts";
import { StoreError } from "../../store/ports/store.ts";
import { bodyFrom, Caller } from "../pipeline/call.ts";
import type { Outcome } from "../pipeline/outcome.ts";
import { handle } from "../pipeline/pipeline.ts";
import type { Plane } from "../plane.ts";

/** Wake-ups do the work, and this makes up for one that was lost. */
const POLL_MS = 2 * SECOND_MS;
const RETRY_MS = 500;
/** Stripe's rate limit is shared with payments. */
const AT_ONCE = 8;

type Result = Partial<Approval> & { answer?: string };

function resultOf({ ending, request, trip, said }: Outcome): Result {
  const { requestId } = trip ?? {};
  const refusal = ending instanceof Refusal ? ending : undefined;
  const body = ending instanceof Refusal ? undefined : ending?.body;
  const answer = body && body.length <= LIMITS.heldAnswerBytes ? body.toString() : undefined;
  const known = { status: said?.status ?? refusal?.status, requestId, answer };
  if (!trip?.sent)
    return refusal?.reason === "credential_revoked"
      ? REVOKED
      : { state: "failed", detail: `The proxy did not send it: ${refusal?.reason}. ${refusal?.message}`, ...known };
  if (said && said.status < 300) return { state: "executed", detail: "", ...known };
  // A declined creation leaves nothing. Any other may have left a change, such as an invoice that is now final.
  const leftNothing = said && !said.mayStillMove && (said.status !== 402 || request?.operation.creates);
  if (leftNothing && surelyMovedNothing(said, []))
    return { state: "failed", detail: refusal?.message ?? `Stripe refused it with status ${said.status}.`, ...known };
  const left = said?.mayStillMove ? ", and may still carry it out or has left a payment to confirm" : "";
  return { state: "unknown", detail: refusal?.message ?? `Stripe answered ${said?.status}${left}.`, ...known };
}

export class ApprovalRunner {
  readonly #running = new Map<string, Promise<void>>();
  #looking?: Promise<void>;
  #lookAgain = false;
  #end?: () => void;
  #retired = false;
  #closed = false;

  constructor(
    private readonly plane: Plane,
    private readonly processId: string,
  ) {}

  start(): void {
    const look = (): void => this.#look();
    const timer = setInterval(look, POLL_MS);
    const unwatch = this.plane.store.approvals.watch(look);
    this.#end = () => {
      clearInterval(timer);
      unwatch();
    };
  }

  /** Takes on no more, and gives what is under way this long. */
  async drain(limitMs: number): Promise<void> {
    this.#retired = true;
    this.#end?.();
    await Promise.race([Promise.all(this.#running.values()), sleep(limitMs, undefined, { ref: false })]);
  }

  /** Call it once no request to Stripe can still be waiting. Each result gets a last attempt at the store. */
  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([this.#looking, ...this.#running.values()]);
  }

  /** The feed reports a store that is down, and the next look makes up for it. */
  readonly #failed = (error: unknown): void => {
    if (!(error instanceof StoreError)) this.plane.log(unexpectedError(error));
  };

  #look(): void {
    this.#lookAgain = this.#looking !== undefined;
    if (this.#retired || !this.plane.feed.fresh) return;
    this.#looking ??= this.#takeOn()
      .catch(this.#failed)
      .finally(() => {
        this.#looking = undefined;
        if (this.#lookAgain) this.#look();
      });
  }

  async #takeOn(): Promise<void> {
    for await (const [approval] of this.plane.approvals.scan("approved", { unasked: true })) {
      if (this.#retired || this.#running.size >= AT_ONCE) return;
      if (!isOpened(approval) || approval.state !== "approved" || this.#running.has(approval.id)) continue;
      // It may be ours already, if the store took the claim and did not say so.
      if (approval.runner && approval.runner !== this.processId) continue;
      const run = this.#run(approval).catch(this.#failed);
      this.#running.set(
        approval.id,
        run.finally(() => {
          if (this.#running.delete(approval.id) && this.#running.size === AT_ONCE - 1) this.#look();
        }),
      );
    }
  }

  async #run(approval: Approval): Promise<void> {
    const { approvals } = this.plane;
    const request = await approvals.requestOf(approval);
    // Whoever reads it next can then tell whether its sender is alive.
    const claimed = await approvals.change(approval, { runner: this.processId });
    if (!claimed) return;
    let result: Result;
    if (!(await approvals.useUp(claimed))) result = WENT_BACK;
    else if (await approvals.isOfOtherEpoch(claimed)) result = OTHER_EPOCH;
    else if (!request) result = { state: "failed", detail: "The held request was changed in the store." };
    else result = resultOf(await this.#send(claimed, request));
    await this.#store(approval.id, result);
  }

  async #send(approval: Approval, { target, headers, body, clientAddress }: HeldRequest): Promise<Outcome> {
    this.plane.activity.learnName(approval.credentialId, approval.credentialName);
    const share = new Share(this.plane.capacity);
    try {
      return await handle(this.plane, {
        method: approval.method,
        target,
        headers: readHeaders(headers),
        credentialText: "",
        clientAddress,
        body: bodyFrom(Buffer.from(body), share),
        sink: undefined,
        caller: new Caller(),
        share,
        approved: { approval, credential: this.plane.approvals.credentialOf(approval) as Credential },
      });
    } finally {
      share.release();
    }
  }

  /** Overwrites any state that others have set meanwhile, since only this process knows what happened. */
  async #store(id: string, { answer, ...changes }: Result): Promise<void> {
    const { approvals, log } = this.plane;
    for (let isLast = false; !isLast; await sleep(isLast ? 0 : RETRY_MS)) {
      isLast = this.#closed;
      try {
        const now = await approvals.stored(id);
        if (!now || !isOpened(now)) break;
        if (await approvals.change(now, changes, answer)) return;
      } catch (error) {
        if (!(error instanceof StoreError)) throw error;
      }
    }
    log(`data-plane: the result of ${id} could not be stored. Its state is ${changes.state}`);
  }
}
