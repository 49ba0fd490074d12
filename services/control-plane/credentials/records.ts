import { type Credential, getParentId, ownCounters } from "../../core/credential/credential.ts";
import { toSortKey } from "../../core/credential/id.ts";
import type { Envelope } from "../../core/credential/native.ts";
import { budgetMeter } from "../../core/policy/meters.ts";
import { DAY_MS, MINUTE_MS } from "../../core/time.ts";
import { usageKey } from "../../core/usage/usage.ts";
import { type CredentialRecord, EVERY_RECORD, TAGS, UNEXPIRED } from "../../store/ports/records.ts";

const KEEP_AFTER_EXPIRY_MS = 7 * DAY_MS;
/** Long enough for its last usage to arrive, and for its last activity to take its name. */
const KEEP_EXCHANGED_MS = 10 * MINUTE_MS;

export const ORDER = /^\d{15}:cred_\w{20}$/;

export function toRecord(
  credential: Credential,
  name: string,
  signedBy: string,
  { mode, payload, signer }: Envelope,
): CredentialRecord {
  const { id, tenant, ancestors, issueTimeMs, expireTimeMs, role } = credential;
  const own = ownCounters(credential);
  const parentId = getParentId(credential);
  return {
    id,
    name,
    mode,
    payload: Buffer.from(payload).toString("base64"),
    signer: signer.fingerprint,
    signedBy,
    idNamesSigner: true,
    order: toSortKey(issueTimeMs, id),
    role: role?.name,
    tags: [
      EVERY_RECORD,
      UNEXPIRED,
      TAGS.tenant(tenant),
      ...(name ? [TAGS.name(name)] : []),
      ...(parentId ? [TAGS.parent(parentId)] : []),
      ...(role ? [TAGS.role(role.name), TAGS.ancestor(role.counterOwner.id)] : []),
      ...ancestors.map((ancestor) => TAGS.ancestor(ancestor.id)),
    ],
    counters: [usageKey(id), ...own.budgets.map((budget) => budgetMeter(own, budget).key)],
    expireTimeMs: Number.isFinite(expireTimeMs) ? expireTimeMs : 0,
    keepUntilMs: Number.isFinite(expireTimeMs) ? expireTimeMs + KEEP_AFTER_EXPIRY_MS : 0,
  };
}

/** Whether it has a budget of its own. It reads no payload, since a list asks this of thousands. */
export const hasBudget = ({ id, counters }: CredentialRecord): boolean => counters.some((key) => key !== usageKey(id));

export const isChild = ({ tags }: CredentialRecord): boolean => tags.some((tag) => tag.startsWith(TAGS.parent("")));

/** There may be very many, so they have indexes of their own, and go soon. Their ids name the person, not the issuer. */
export function asExchanged({ idNamesSigner: _, ...record }: CredentialRecord, issuer: string): CredentialRecord {
  const tags = record.tags.filter((tag) => tag !== UNEXPIRED && !tag.startsWith(TAGS.ancestor(""))).map(TAGS.exchanged);
  return { ...record, signedBy: issuer, tags, keepUntilMs: record.expireTimeMs + KEEP_EXCHANGED_MS };
}
