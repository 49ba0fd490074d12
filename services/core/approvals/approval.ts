// A held request, and the states that it goes through:
//
//   pending ─┬─ approved ─┬─ executed | failed | unknown
//            └─ denied | expired | cancelled
//
// An approval is used up by revoking its id in the feed, which only one process can do, and no running one forgets. So
// putting an older copy of it back into the store never makes it run again.
import { createHash, randomBytes } from "node:crypto";
import { toBinary } from "@bufbuild/protobuf";
import { PolicySchema } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { type Credential, ownPolicyOf } from "../credential/credential.ts";
import { formatId, ID_BYTES } from "../credential/id.ts";
import type { Mode } from "../credential/stripe-key.ts";
import type { Amounts } from "../money/at-risk.ts";
import type { FeedEntry } from "../state/entry.ts";
import { revocation } from "../state/kinds/revocation.ts";
import { DAY_MS, MINUTE_MS } from "../time.ts";

/** How long a request waits. Stripe keeps an idempotency key this long, so one that is approved twice runs once. */
export const WAIT_MS = DAY_MS;
/** How long after its decision it may be sent. */
export const RUN_MS = 5 * MINUTE_MS;
export const APPROVAL_ID = /^apr_\w{20}$/;

export const STATES = [
  "pending",
  "approved",
  "denied",
  "expired",
  "cancelled",
  "executed",
  "failed",
  "unknown",
] as const;
export type State = (typeof STATES)[number];

export interface Verdict {
  action: "approve" | "deny";
  by: string;
  comment: string;
  timeMs: number;
  /** The store's epoch at the time of the decision. */
  epoch: string;
}

/** What is known even of an approval that cannot be opened. */
export interface Standing {
  readonly id: string;
  readonly state: State;
  /** Why it was cancelled, failed or is unknown. */
  readonly detail: string;
  readonly createTimeMs: number;
}

/** Everything except the request and its answer, which are large and are deleted sooner. */
export interface Approval extends Standing {
  readonly version: number;
  readonly holder: string;
  /** The digest of the holder, route, account and parameters. */
  readonly sameness: string;
  /** The role's uid or the root credential, whose number of waiting requests it counts toward. */
  readonly owner: string;
  /** The credential, as a record has it: in base64, and without its signature. */
  readonly payload: string;
  readonly mode: Mode;
  /** The fingerprint of the key that signed the credential. */
  readonly signer: string;
  readonly credentialId: string;
  readonly credentialName: string;
  readonly role: string;
  readonly tenant: string;
  readonly account: string;
  readonly customer: string;
  readonly method: string;
  /** Without its query. */
  readonly path: string;
  /** Its number in the catalog. */
  readonly operation: number;
  /** The grants that it needs. */
  readonly needs: readonly string[];
  readonly title: string;
  readonly rules: readonly string[];
  readonly amounts: Amounts;
  readonly idempotencyKey: string;
  readonly repeatOf?: Omit<Standing, "detail">;
  readonly verdict?: Verdict;
  /** The process that has taken it on. */
  readonly runner?: string;
  readonly endTimeMs?: number;
  readonly status?: number;
  readonly requestId?: string;
}

/** Exactly what Stripe is to get, but for the key and what the policy adds. */
export interface HeldRequest {
  target: string;
  /** Names and values in turn. */
  headers: string[];
  body: string;
  clientAddress: string;
}

export const newApprovalId = (): string => formatId(randomBytes(ID_BYTES), "apr_");

export const isOpened = (standing: Standing): standing is Approval => "version" in standing;
export const isWaiting = ({ state }: Pick<Standing, "state">): boolean => state === "pending" || state === "approved";
export const mayHaveRun = ({ state }: Pick<Standing, "state">): boolean => state === "executed" || state === "unknown";

/** As the RPC's JSON spells it. */
export const stateName = (state: State): string => `APPROVAL_STATE_${state.toUpperCase()}`;

export const usingUp = ({ id, createTimeMs }: Standing): FeedEntry => revocation(id, createTimeMs + WAIT_MS + RUN_MS);

export const digestOf = (...facts: unknown[]): string =>
  createHash("sha256").update(JSON.stringify(facts)).digest("base64url");

/** The same for all credentials of one role with the same policy beside it, so that a renewed one finds what waits. */
export function holderOf(credential: Credential): string {
  if (credential.roleUid === undefined) return credential.id;
  return digestOf(credential.roleUid, Buffer.from(toBinary(PolicySchema, ownPolicyOf(credential))).toString("base64"));
}

/** Until when a request of it or of a descendant may still be sent: one that is held outlives its credential. */
export function lastEffectMsOf(credential: Credential): number {
  const { rules, canDelegate } = ownPolicyOf(credential);
  const mayHold = credential.roleUid !== undefined || canDelegate || rules.length > 0;
  return credential.expireTimeMs + (mayHold ? WAIT_MS + RUN_MS : 0);
}
