// `p:<subject>:<by>:<its last minute>[:default]`. A pause and its resume are versions of one entry. The operators share
// one entry on a subject, and each delegating credential has its own, so it cannot lift or weaken their pause.
import { type Credential, DEFAULT_TENANT } from "../../credential/credential.ts";
import type { Keyring } from "../../credential/keyring.ts";
import { json } from "../document-kind.ts";
import { type Documents, documentKind, type Row } from "../documents.ts";
import { entryId, keepUntil, NEVER_EXPIRES } from "../entry.ts";
import { signed } from "../protection.ts";

/** Stands for the admin and all operators, who can lift each other's pauses. */
export const OPERATORS = "operators";

export const tenantSubject = (tenant: string): string => `tenant.${tenant}`;
export const tenantIn = (subject: string): string | undefined => /^tenant\.(.*)/.exec(subject)?.[1];

export interface PauseTarget {
  /** A credential's id, a role's uid, or a `tenantSubject`. */
  subject: string;
  tenant: string | undefined;
  expireTimeMs: number;
}

interface StoredPause {
  stops: "all" | "writes" | "nothing";
  reason: string;
  actor: string;
  timeMs: number;
}

export interface Pause extends StoredPause {
  id: string;
  subject: string;
  /** `OPERATORS`, or a credential's id. */
  by: string;
  version: number;
}

/** Ends the id of a pause within the tenant `default`. */
const IN_DEFAULT = `:${DEFAULT_TENANT}`;

/** Without a secret, an unknown tenant can only be `default`. */
export function pauseId({ subject, tenant, expireTimeMs }: PauseTarget, by: string, keyring: Keyring): string {
  const isInDefault = tenant === DEFAULT_TENANT || !keyring.canSeal;
  return `${subject}:${by}:${keepUntil(expireTimeMs)}${isInDefault ? IN_DEFAULT : ""}`;
}

function parseId(id: string): { subject: string; by: string; lastMinute: number } {
  const [subject = "", by = "", minute] = id.split(":");
  return { subject, by, lastMinute: Math.min(Number(minute) || NEVER_EXPIRES, NEVER_EXPIRES) };
}

export const pauseKind = documentKind<StoredPause>({
  prefix: "p",
  protection: signed,
  codec: json(({ stops }) => ["all", "writes", "nothing"].includes(stops)),
  format: () => 2,
  stripeKeyMaySign: (_pause, id) => id.endsWith(IN_DEFAULT),
  unverified: {
    standIn: { stops: "all", reason: "", actor: "", timeMs: 0 },
    warning: (subject) =>
      `A pause or resume of ${subject} cannot be verified with this service's secrets, so it is treated as a pause. Add the secret that signed it, or resume again.`,
  },
  name: (id) => parseId(id).subject,
  index: (_pause, id) => parseId(id).subject,
  lastMinute: (entry) => parseId(entryId(entry)).lastMinute,
});

/** The rows that are not resumes. */
export const pausesInForce = (rows: readonly Row<StoredPause>[]): Pause[] =>
  rows.flatMap(({ id, value, entry: { version } }) =>
    value && value.stops !== "nothing" ? [{ ...value, ...parseId(id), id, version }] : [],
  );

/** The strongest pause on a credential, its ancestors, its role or its tenant. */
export function strongestPause(pauses: Documents<StoredPause>, credential: Credential): Pause["stops"] {
  if (pauses.size === 0) return "nothing";
  const { id, ancestors, roleUid, tenant } = credential;
  let strongest: Pause["stops"] = "nothing";
  for (const subject of [id, tenantSubject(tenant), roleUid ?? "", ...ancestors.map((ancestor) => ancestor.id)])
    for (const { value } of pauses.find(subject)) {
      if (value?.stops === "all") return "all";
      if (value?.stops === "writes") strongest = "writes";
    }
  return strongest;
}
