import { Gate, type GateSettings } from "../../core/access/gate.ts";
import { reseal, UNREADABLE } from "../../core/state/sealed.ts";
import { FeedState } from "../../core/state/state.ts";
import { batches, MERGE_BATCH } from "../ports/batches.ts";
import { scanAllRecords, scanFeed } from "../ports/scan.ts";
import type { Store } from "../ports/store.ts";

export interface Reencryption {
  reencrypted: number;
  /** The tenants, subscriptions, roles, pauses and operators that no key opens or vouches for. They are left as they are. */
  unreadable: string[];
  /** The credentials that would stop working if only the first secret, or without one the Stripe key, were kept, among those with a record. */
  liveOnOlderSecrets: number;
  lastExpiryMs: number;
}

export async function reencrypt(store: Store, keys: GateSettings, nowMs: number): Promise<Reencryption> {
  const state = new FeedState();
  for await (const entries of scanFeed(store)) for (const entry of entries) state.apply(entry);
  const gate = new Gate(keys, state);
  const { keyring, verifier, roles, pauses, operators } = gate;

  const sealed = [...state.tenants.entries.values(), ...state.subscriptions.entries.values()].map((entry) => ({
    entry,
    resealed: reseal(keyring, entry),
  }));
  const changed = [
    ...sealed.flatMap(({ resealed }) => (typeof resealed === "object" ? [resealed] : [])),
    ...gate.resigned(),
  ];
  for (const batch of batches(changed, MERGE_BATCH)) await store.feed.merge(batch);
  const unreadable = [
    ...sealed.filter(({ resealed }) => resealed === UNREADABLE).map(({ entry }) => entry.key.slice(2)),
    ...roles.unreadable,
    ...operators.unreadable(),
    ...pauses.inForce().flatMap(({ subject, signer }) => (signer ? [] : [subject])),
  ];

  // While a secret is rolled, what was signed under a Stripe key is not at stake.
  const kept = keyring.signingKeys
    .filter(({ anyTenant }, index) => index === 0 || (keyring.canSeal && !anyTenant))
    .map(({ fingerprint }) => fingerprint);
  const result = { reencrypted: changed.length, unreadable, liveOnOlderSecrets: 0, lastExpiryMs: 0 };
  for await (const records of scanAllRecords(store)) {
    for (const record of records.filter(({ signer }) => !kept.includes(signer))) {
      const credential = verifier.payloads.readStored(record);
      if (!credential || credential.expireTimeMs <= nowMs || state.isRevoked(gate.inForce(credential))) continue;
      result.liveOnOlderSecrets++;
      result.lastExpiryMs = Math.max(result.lastExpiryMs, credential.expireTimeMs);
    }
  }
  return result;
}
