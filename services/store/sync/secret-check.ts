import { setTimeout as sleep } from "node:timers/promises";
import type { Gate } from "../../core/access/gate.ts";
import { documentTables } from "../../core/state/state.ts";
import { SECOND_MS } from "../../core/time.ts";
import { type RecordStore, UNEXPIRED } from "../ports/records.ts";
import type { FeedFollower } from "./follower.ts";

const RECORDS_SAMPLED = 100;
const FIRST_READ_POLL_MS = 10;
const ADVICE = "Give it the same --secret as the control plane; while you rotate one, give both.";

interface Tally {
  verified: number;
  unverified: number;
}

/**
 * Keeps a data plane with the wrong secret from turning ready, since it would refuse everyone. Once it is ready it
 * only warns, or whoever can write to the store could take a whole fleet out of service.
 */
export class SecretCheck {
  hasPassed = false;
  readonly #stopping = new AbortController();
  /** Until then the credentials are sampled, since the first ones may be signed after this process has started. */
  #hasVerifiedCredential = false;
  #lastProblem = "";

  constructor(
    private readonly gate: Gate,
    private readonly feed: FeedFollower,
    private readonly records: RecordStore,
    private readonly context: { log(message: string): void; clock(): number },
  ) {}

  async run(): Promise<void> {
    const { signal } = this.#stopping;
    while (!signal.aborted) {
      const canCheck = this.hasPassed || this.feed.fresh;
      if (canCheck)
        await this.#check().catch(({ message }: Error) => {
          // For a process that serves, the follower reports a store that is down.
          if (!this.hasPassed) this.#report(`data-plane is not ready: ${message}`);
        });
      await sleep(canCheck ? SECOND_MS : FIRST_READ_POLL_MS, undefined, { signal }).catch(() => {});
    }
  }

  stop(): void {
    this.#stopping.abort();
  }

  async #check(): Promise<void> {
    const documents = this.#tallyDocuments();
    // A deployment may have no role and no tenant.
    const isKnownRight = this.#hasVerifiedCredential || documents.verified > 0;
    const credentials = isKnownRight ? { verified: 0, unverified: 0 } : await this.#tallyCredentials();
    this.#hasVerifiedCredential ||= credentials.verified > 0;
    const isWrong = !isKnownRight && credentials.verified === 0 && documents.unverified + credentials.unverified > 0;
    this.feed.hasWrongSecret = isWrong;
    this.hasPassed ||= !isWrong;
    if (!this.hasPassed) this.#report(`data-plane is not ready: it can verify nothing in the store. ${ADVICE}`);
    else if (!isWrong && documents.unverified === 0) this.#report("");
    else
      this.#report(
        "warning: the data plane cannot verify some entries in the store, and refuses what depends on them. Check its --secret, and see `stripe-proxy status`.",
      );
  }

  #tallyDocuments(): Tally {
    const tally = { verified: 0, unverified: 0 };
    for (const { count, unverified } of documentTables(this.gate.state)) {
      tally.verified += count - unverified.size;
      tally.unverified += unverified.size;
    }
    return tally;
  }

  /** Of the newest credentials, those that should still work. */
  async #tallyCredentials(): Promise<Tally> {
    const { gate, records, context } = this;
    const newest = await records.page(UNEXPIRED, "", RECORDS_SAMPLED);
    const live = newest.filter((record) => gate.readLive(record, context.clock()));
    const fingerprints = gate.keyring.signingKeys.map(({ fingerprint }) => fingerprint);
    const verified = live.filter(({ signer }) => fingerprints.includes(signer)).length;
    return { verified, unverified: live.length - verified };
  }

  #report(problem: string): void {
    if (problem && problem !== this.#lastProblem && !this.#stopping.signal.aborted) this.context.log(problem);
    this.#lastProblem = problem;
  }
}
