// The invariant: a proxy serves only within a lease that the store knows of, counted from before the store learnt of
// it. A revocation therefore finds every proxy that could serve, and waits for its confirmation or its lease's end.
// The one exception is a role with `serve_when_stale`, which needs a lease that does not end: see standing-lease.ts.
import { toMinute } from "../../core/state/entry.ts";
import { roleByUid } from "../../core/state/kinds/role.ts";
import { allEntries, applyEntry, countEntries, pruneState, type State } from "../../core/state/state.ts";
import { MINUTE_MS, SECOND_MS } from "../../core/time.ts";
import { batches, MERGE_BATCH } from "../ports/batches.ts";
import type { FeedPage, FeedStore, LeaseRequest, Position, Presence, Setup, Unwritable } from "../ports/feed.ts";
import { START } from "../ports/scan.ts";
import { EMPTY_STORE, StoreError } from "../ports/store.ts";
import { newProcessId, type ServiceName } from "./processes.ts";
import { ServingLog } from "./serving-log.ts";
import { OwnStandingLease } from "./standing-lease.ts";

export interface FollowerOptions {
  /** A data plane holds a lease, and a control plane marks a new epoch as seeded. */
  service: ServiceName;
  /** Infinity for `off`. */
  maxStalenessMs: number;
  /** Of stripe-proxy. */
  version: string;
  setup?: { read(): Setup };
  log(message: string): void;
  monotonicMs?: () => number;
}

export const MAX_SILENCE_MS = 5 * SECOND_MS;
const UNSEEDED = "waiting for a control plane to fill the store";
const CUT_OFF = "the feed cannot be read, and serving stops unless that changes soon";
const READ_ONLY = "the store cannot be written, so whatever has to be stored or counted fails";
const notEnded = (id: string, cause: string): string =>
  `changes to roles with serve_when_stale will wait for this process until you run \`stripe-proxy status --forget ${id}\`, since it could not tell the store that it has stopped: ${cause}`;
const PRUNE_EVERY_MS = 10 * MINUTE_MS;

/** Keeps a copy of the feed in memory, and puts it back into a store that has forgotten. */
export class FeedFollower {
  readonly #presence: Presence;
  readonly #lease?: LeaseRequest;
  readonly #standingLease?: OwnStandingLease;
  readonly #now: () => number;
  #position: Position = START;
  #freshUntilMs = Number.NEGATIVE_INFINITY;
  #lastReadMs: number;
  #lastPruneMs: number;
  /** The last epoch into which this process wrote its copy of the feed, or began to. */
  #restoredEpoch = "";
  #reading?: Promise<void>;
  #nextRead?: Promise<void>;
  readonly #servingLog: ServingLog;
  /** Why the last read failed, or renewed nothing. */
  #problem = "";
  #restoreFailed = false;
  #unwritable?: Unwritable;
  #stop?: () => void;
  #stopped = false;
  #hasRead = false;

  constructor(
    private readonly store: FeedStore,
    private readonly state: State,
    private readonly options: FollowerOptions,
  ) {
    this.#now = options.monotonicMs ?? (() => performance.now());
    this.#lastReadMs = this.#lastPruneMs = this.#now();
    const { service } = options;
    this.#servingLog = new ServingLog(service, options.log);
    this.#presence = { id: newProcessId(), service, version: options.version };
    if (service !== "data-plane") return;
    this.#lease = { processId: this.#presence.id, ttlMs: options.maxStalenessMs };
    this.#standingLease = new OwnStandingLease(store, state, this.#presence.id, options.log);
  }

  /** How the store knows this process. */
  get processId(): string {
    return this.#presence.id;
  }

  /** For `status` to show. */
  set hasWrongSecret(value: boolean) {
    this.#presence.hasWrongSecret = value;
  }

  /** Whether the copy may be acted on. No caller is told "no" before the log has the reason. */
  get fresh(): boolean {
    if (this.#current) return true;
    this.#reportStop();
    return false;
  }

  /** Whether the copy may be acted on for this role's credentials even if it is not `fresh`. */
  servesWhenStale(roleUid: string): boolean {
    return Boolean(this.#standingLease?.covers(roleUid) && roleByUid(this.state, roleUid)?.role.serveWhenStale);
  }

  get servesAnyWhenStale(): boolean {
    return this.#standingLease?.coversAny === true;
  }

  /** For a service whose every call needs the store, and whose readiness cannot wait for `--max-staleness`. */
  get answering(): boolean {
    if (this.ageMs < MAX_SILENCE_MS) return this.fresh;
    this.#reportStop();
    return false;
  }

  /** As its service's strict readiness has it. */
  get serving(): boolean {
    return this.#lease ? this.fresh : this.answering;
  }

  /** Since the last read that let the service go on. */
  get ageMs(): number {
    return this.#now() - this.#lastReadMs;
  }

  get losses(): number {
    return this.store.losses;
  }

  get #current(): boolean {
    return this.#now() < this.#freshUntilMs || (!this.#stopped && this.#unwritable?.stillCurrent?.() === true);
  }

  /** Follows from now on. Pub/sub only hurries things along; the timer is what can be relied on. */
  start(): void {
    const poll = (): void => {
      this.#noticeStop();
      this.catchUp().catch(() => {});
    };
    const timer = setInterval(poll, Math.min(SECOND_MS, this.options.maxStalenessMs / 4));
    const unwatch = this.store.watch("feed", poll);
    this.#stop = () => {
      clearInterval(timer);
      unwatch();
    };
    poll();
  }

  /** Stops serving first, and only then gives up the lease. */
  async stop(): Promise<void> {
    this.#stopped = true;
    this.#freshUntilMs = Number.NEGATIVE_INFINITY;
    this.#standingLease?.suspend();
    this.#stop?.();
    await this.#reading?.catch(() => {});
    const { id } = this.#presence;
    await Promise.all([
      this.#standingLease?.end().catch(({ message }: Error) => this.options.log(notEnded(id, message))),
      this.store
        .releaseLease(id)
        .catch(({ message }: Error) => this.#lease && this.options.log(`the lease could not be released: ${message}`)),
    ]);
  }

  /** Applies all that was stored before this call. Callers that come during a read share the next one. */
  catchUp(): Promise<void> {
    if (!this.#reading) {
      this.#reading = this.#readToEnd()
        .catch((error: Error) => {
          // The store is there, and has something that is not understood. It may take rights away.
          if (!(error instanceof StoreError)) this.#standingLease?.suspend();
          this.#afterRead(error.message, CUT_OFF, error.message);
          throw error;
        })
        .finally(() => {
          this.#reading = undefined;
        });
      return this.#reading;
    }
    const again = (): Promise<void> => {
      this.#nextRead = undefined;
      return this.catchUp();
    };
    this.#nextRead ??= this.#reading.then(again, again);
    return this.#nextRead;
  }

  /** The same, but it fails where the store may have lost what this process never saw. */
  async catchUpFully(): Promise<void> {
    await this.catchUp();
    if (!this.fresh) throw new StoreError(this.#problem || UNSEEDED);
  }

  async #readToEnd(): Promise<void> {
    while (!this.#stopped) {
      const sentAtMs = this.#now();
      const confirmed = this.#position;
      this.#presence.setup = this.options.setup?.read();
      const page = await this.store.read(confirmed, this.#lease, this.#presence);
      const restoring = this.#restore(page);
      for (const entry of page.entries) applyEntry(this.state, entry);
      this.#position = page.position;
      const seeded = page.seeded || (await restoring);
      if (page.more) continue;
      this.#renew(sentAtMs, seeded, page);
      if (!this.#stopped) await this.#standingLease?.update(page);
      if (sentAtMs - this.#lastPruneMs > PRUNE_EVERY_MS) this.#prune(page);
      // The next read is the confirmation.
      if (this.#lease && (confirmed.epoch !== page.position.epoch || confirmed.revision !== page.position.revision))
        this.catchUp().catch(() => {});
      return;
    }
  }

  #renew(sentAtMs: number, seeded: boolean, { unwritable }: FeedPage): void {
    if (this.#stopped) return;
    if (this.#hasRead) this.#noticeStop();
    // Without a lease it may have missed a revocation that was answered `complete`, and that the store has lost.
    if (!seeded && !this.#current) {
      this.#afterRead(UNSEEDED);
      return;
    }
    const leaseMs = Math.min(
      this.options.maxStalenessMs,
      (this.#lease && unwritable?.leaseMs) ?? Number.POSITIVE_INFINITY,
    );
    this.#freshUntilMs = Math.max(this.#freshUntilMs, sentAtMs + leaseMs);
    this.#unwritable = unwritable;
    if (this.#current) this.#lastReadMs = sentAtMs;
    if (unwritable)
      this.#afterRead(`it has no lease, and can get none: ${unwritable.cause}`, READ_ONLY, unwritable.cause);
    else this.#afterRead("");
  }

  /**
   * Writes this process's copy into a new epoch. That runs in the background, so that reads still renew the lease.
   * Resolves to true only for a control plane with an empty copy, which waits until it has marked the epoch as seeded.
   */
  async #restore({ position: { epoch, revision }, seeded }: FeedPage): Promise<boolean> {
    if (epoch === this.#restoredEpoch) return false;
    this.#restoredEpoch = epoch;
    const knowsNothing = this.#position === START && countEntries(this.state) === 0;
    const seeds = this.options.service === "control-plane" && !seeded;
    const work = async (): Promise<boolean> => {
      for (const batch of knowsNothing ? [] : batches(allEntries(this.state), MERGE_BATCH)) {
        if (this.#stopped || this.#restoredEpoch !== epoch) return false;
        await this.store.merge(batch);
      }
      if (seeds) await this.store.markSeeded(epoch);
      return seeds;
    };
    if (!knowsNothing && !this.#restoreFailed)
      this.options.log(
        `the store has restarted, failed over or lost data; writing back the ${countEntries(this.state)} entries that this process knows`,
      );
    else if (knowsNothing && seeds && revision === 0) this.options.log(EMPTY_STORE);
    const done = work().then(
      (vouched) => {
        this.#restoreFailed = false;
        return vouched;
      },
      ({ message }: Error) => {
        if (this.#restoredEpoch === epoch) this.#restoredEpoch = "";
        if (!this.#stopped && !this.#restoreFailed)
          this.options.log(`the entries that this process knows could not be written back yet: ${message}`);
        this.#restoreFailed = true;
        return false;
      },
    );
    return knowsNothing && done;
  }

  /** By the earlier of two clocks, so that one that runs ahead drops nothing too soon. */
  #prune({ storeTimeMs }: FeedPage): void {
    this.#lastPruneMs = this.#now();
    pruneState(this.state, toMinute(Math.min(storeTimeMs, Date.now())));
  }

  /** `problem` is the reason to give if the service stops, and `trouble` what to say while it does not. */
  #afterRead(problem: string, trouble = "", cause = ""): void {
    this.#hasRead = true;
    this.#problem = problem;
    if (this.serving) this.#servingLog.serving(trouble, cause);
  }

  /** A lease can run out while nobody asks. */
  #noticeStop(): void {
    if (!this.serving) this.#reportStop();
  }

  #reportStop(): void {
    if (this.#stopped || (!this.#hasRead && this.ageMs < MAX_SILENCE_MS)) return;
    const cause =
      this.#problem ||
      `the feed has not been read for ${Math.round(this.ageMs)} ms: the store is slow, or this process was paused or overloaded`;
    this.#servingLog.stopped(
      this.servesAnyWhenStale ? `${cause} (roles with serve_when_stale are still served)` : cause,
    );
  }
}
