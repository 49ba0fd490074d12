// What a relay does for the queues beside delivering. Any number of relays may do it at once.
import { setTimeout as sleep } from "node:timers/promises";
import { isPaused } from "../core/access/gate.ts";
import { SECOND_MS } from "../core/time.ts";
import type { Relay } from "./relay.ts";

const RESUME_EVERY_MS = SECOND_MS;
const TIDY_EVERY_MS = 10 * SECOND_MS;

/** A subscription that this relay cannot read is resumed too. If it is still paused, its next attempt finds out. */
async function resumeDeliveries({ gate, subscribers, deliveries, clock }: Relay): Promise<void> {
  const staysPaused = (id: string): boolean => {
    try {
      const subscriber = subscribers.get(id);
      return subscriber !== undefined && isPaused(gate.admit(subscriber.credential, clock()));
    } catch {
      return false;
    }
  };
  await deliveries.resume((await deliveries.paused()).filter((id) => !staysPaused(id)));
}

async function tidy({ feed, deliveries, gate }: Relay, signal: AbortSignal): Promise<void> {
  await feed.catchUp();
  await deliveries.migrate(gate.state.subscriptions.ids());
  while (!signal.aborted && (await deliveries.prune()));
}

async function repeat(
  relay: Relay,
  signal: AbortSignal,
  everyMs: number,
  trouble: string,
  work: () => Promise<void>,
): Promise<void> {
  while (!signal.aborted) {
    await work().catch(({ message }: Error) => {
      // An outage is the feed's to report.
      if (relay.feed.answering && !signal.aborted) relay.warn(`webhook-relay: ${trouble}: ${message}`);
    });
    await sleep(everyMs, undefined, { signal }).catch(() => {});
  }
}

export function startUpkeep(relay: Relay, signal: AbortSignal): void {
  void repeat(relay, signal, RESUME_EVERY_MS, "paused deliveries cannot be resumed", () => resumeDeliveries(relay));
  void repeat(relay, signal, TIDY_EVERY_MS, "old deliveries cannot be migrated or deleted", () => tidy(relay, signal));
}
