// Background maintenance of the queues. Any number of relays may run it at once.
import { setTimeout as sleep } from "node:timers/promises";
import { isPaused } from "../core/access/gate.ts";
import { SECOND_MS } from "../core/time.ts";
import type { Relay } from "./relay.ts";

const RESUME_EVERY_MS = SECOND_MS;
const PRUNE_EVERY_MS = 10 * SECOND_MS;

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

async function migrateAndPrune({ feed, deliveries, gate }: Relay, signal: AbortSignal): Promise<void> {
  await feed.catchUp();
  await deliveries.migrate(gate.state.subscriptions.ids());
  while (!signal.aborted && (await deliveries.prune()));
}

async function repeat(
  relay: Relay,
  signal: AbortSignal,
  everyMs: number,
  failure: string,
  work: () => Promise<void>,
): Promise<void> {
  while (!signal.aborted) {
    await work().catch(({ message }: Error) => {
      // The feed's follower already reports an outage.
      if (relay.feed.answering && !signal.aborted) relay.warn(`webhook-relay: ${failure}: ${message}`);
    });
    await sleep(everyMs, undefined, { signal }).catch(() => {});
  }
}

export function startUpkeep(relay: Relay, signal: AbortSignal): void {
  void repeat(relay, signal, RESUME_EVERY_MS, "paused deliveries cannot be resumed", () => resumeDeliveries(relay));
  void repeat(relay, signal, PRUNE_EVERY_MS, "old deliveries cannot be migrated or deleted", () =>
    migrateAndPrune(relay, signal),
  );
}
