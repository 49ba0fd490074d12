import { createHash } from "node:crypto";
import { type Credential, parentIdOf } from "../../core/credential/credential.ts";
import type { Envelope } from "../../core/credential/native.ts";
import { budgetMeter } from "../../core/money/meters.ts";
import { DAY_MS } from "../../core/time.ts";
import { usageKey } from "../../core/usage/usage.ts";
import { type CredentialRecord, EVERY_RECORD, UNEXPIRED } from "../../store/store.ts";

const KEEP_AFTER_EXPIRY_MS = 7 * DAY_MS;

/** The indexes over records. A name is hashed, so that a user's text never becomes part of a key. */
export const TAGS = {
  tenant: (id: string): string => `tenant:${id}`,
  parent: (id: string): string => `parent:${id}`,
  ancestor: (id: string): string => `ancestor:${id}`,
  name: (name: string): string => `name:${createHash("sha256").update(name).digest("hex").slice(0, 32)}`,
};

export const ORDER = /^\d{15}:cred_\w{20}$/;

export function recordOf(credential: Credential, name: string, { mode, payload, signer }: Envelope): CredentialRecord {
  const { id, tenant, ancestors, issueTimeMs, expireTimeMs, terms } = credential;
  const parentId = parentIdOf(credential);
  return {
    id,
    name,
    mode,
    payload: Buffer.from(payload).toString("base64"),
    signer: signer.fingerprint,
    order: `${String(issueTimeMs).padStart(15, "0")}:${id}`,
    tags: [
      EVERY_RECORD,
      UNEXPIRED,
      TAGS.tenant(tenant),
      ...(name ? [TAGS.name(name)] : []),
      ...(parentId ? [TAGS.parent(parentId)] : []),
      ...ancestors.map((ancestor) => TAGS.ancestor(ancestor.id)),
    ],
    counters: [usageKey(id), ...terms.policy.budgets.map((budget) => budgetMeter(id, budget).key)],
    expireTimeMs: Number.isFinite(expireTimeMs) ? expireTimeMs : 0,
    keepUntilMs: Number.isFinite(expireTimeMs) ? expireTimeMs + KEEP_AFTER_EXPIRY_MS : 0,
  };
}
