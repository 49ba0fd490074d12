import type { Gate } from "../core/access/gate.ts";
import type { Credential } from "../core/credential/credential.ts";
import type { CredentialRecord } from "../store/ports/records.ts";

/**
 * The record's credential, if it expires within this time and has neither expired nor been revoked. A paused one counts.
 * Look for such records in the index `UNEXPIRED`, which leaves out the exchanged ones that their workloads renew.
 */
export function readExpiring(
  { gate, clock }: { gate: Gate; clock(): number },
  record: CredentialRecord,
  withinMs: number,
): Credential | undefined {
  const [{ expireTimeMs }, nowMs] = [record, clock()];
  return expireTimeMs > 0 && expireTimeMs <= nowMs + withinMs ? gate.readLive(record, nowMs) : undefined;
}
