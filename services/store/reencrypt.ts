import { reseal, UNREADABLE } from "../core/feed/sealed.ts";
import { FeedState } from "../core/feed/state.ts";
import { Gate, type GateSettings } from "../core/gate.ts";
import { batches, MERGE_BATCH } from "./batches.ts";
import { scanFeed, scanRecords } from "./scan.ts";
import type { Store } from "./store.ts";

export interface Reencryption {
  reencrypted: number;
  /** The tenants and subscriptions that no secret opens. They are left as they are. */
  unreadable: string[];
  /** The credentials that would stop working if only the first secret were kept, among those with a record. */
  liveOnOlderSecrets: number;
  lastExpiryMs: number;
}

export async function reencrypt(store: Store, keys: GateSettings, nowMs: number): Promise<Reencryption> {
  const state = new FeedState();
  for await (const entries of scanFeed(store)) for (const entry of entries) state.apply(entry);
  const { keyring, verifier } = new Gate(keys, state);

  const sealed = [...state.tenants.values(), ...state.subscriptions.values()].map((entry) => ({
    entry,
    resealed: reseal(keyring, entry),
  }));
  const changed = sealed.flatMap(({ resealed }) => (typeof resealed === "object" ? [resealed] : []));
  for (const batch of batches(changed, MERGE_BATCH)) await store.feed.merge(batch);
  const unreadable = sealed.filter(({ resealed }) => resealed === UNREADABLE).map(({ entry }) => entry.key.slice(2));

  // What was signed under a Stripe key does not depend on any secret.
  const kept = keyring.signingKeys
    .filter(({ anyTenant }, index) => index === 0 || !anyTenant)
    .map(({ fingerprint }) => fingerprint);
  const result = { reencrypted: changed.length, unreadable, liveOnOlderSecrets: 0, lastExpiryMs: 0 };
  for await (const records of scanRecords(store)) {
    for (const record of records.filter(({ signer }) => !kept.includes(signer))) {
      const credential = verifier.payloads.readStored(record);
      if (!credential || credential.expireTimeMs <= nowMs || state.isRevoked(credential)) continue;
      result.liveOnOlderSecrets++;
      result.lastExpiryMs = Math.max(result.lastExpiryMs, credential.expireTimeMs);
    }
  }
  return result;
}
