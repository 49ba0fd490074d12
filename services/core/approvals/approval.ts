// A held request, and the states that it goes through:
//
//   pending ─┬─ approved ─┬─ executed | failed | unknown
//            └─ denied | expired | cancelled
//
// `feed-entries.ts` says why an older copy of it in the store never runs again.
import { createHash, randomBytes } from "node:crypto";
import { toBinary } from "@bufbuild/protobuf";
import { PolicySchema } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { type Credential, getLineage, signedPolicy } from "../credential/credential.ts";
import { formatId, ID_BYTES } from "../credential/id.ts";
import type { Mode } from "../credential/stripe-key.ts";
import { isPerson } from "../identity/person.ts";
import type { Amounts } from "../money/at-risk.ts";
import { asks } from "../policy/budgets/scope.ts";
import type { CounterReading, HoldCause } from "../policy/restriction.ts";
import { DAY_MS, MINUTE_MS } from "../time.ts";

/** How long a request waits. Stripe keeps an idempotency key this long, so one that is approved twice runs once. */
export const WAIT_MS = DAY_MS;
/** How long after the decision a data plane may claim it, and how long one attempt may take to reach Stripe. */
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

export interface Decision {
  action: "approve" | "deny";
  by: string;
  comment: string;
  timeMs: number;
  /** The operator as they were then. Absent for the admin token and whoever is behind the request: they meet no quorum. */
  person?: { groups: readonly string[]; aliases: readonly string[]; createTimeMs: number };
  /** Its operator was deleted while the request was pending. */
  isIgnored?: boolean;
}

/** The decision that ended the wait. */
export interface Verdict extends Pick<Decision, "action" | "by" | "comment" | "timeMs"> {
  /** The same moment by the store's clock, which all processes share. Release 2 does not record it. */
  storeTimeMs?: number;
  /** The store's epoch at the time of the decision. */
  epoch: string;
}

/** What is known even of an approval that cannot be decrypted. */
export interface ApprovalStatus {
  readonly id: string;
  readonly state: State;
  /** Why it was cancelled, failed, is unknown or is being retried. */
  readonly detail: string;
  readonly createTimeMs: number;
}

/** What an approval keeps of a rule or a budget that held it. */
export type Cause = Omit<HoldCause, "label" | "reason">;

export type HeldCharge = Pick<CounterReading, "key" | "part" | "amount">;

/** Everything except the request and its answer, which are large and are deleted sooner. */
export interface Approval extends ApprovalStatus {
  readonly version: number;
  /** Who may poll for it. See `requesterId`. */
  readonly requester: string;
  /** Of the requester, route, account and parameters. */
  readonly requestDigest: string;
  /** The role's uid or the root credential's id, whose quota of waiting requests it counts toward. */
  readonly owner: string;
  /** The credential's payload in base64, without its signature. */
  readonly payload: string;
  readonly mode: Mode;
  /** The fingerprint of the key that encrypts it: the one that signed the credential, until `reencrypt` moves it. */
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
  /** What activity finds its ending by. Absent if an older release held it. */
  readonly objectIds?: readonly string[];
  readonly title: string;
  readonly causes: readonly Cause[];
  /** In budgets that ask, and had room. They may fill while it waits, and approving it passes them too. */
  readonly otherCharges?: readonly HeldCharge[];
  /** In budgets that refuse. Only for telling approvers what still fits, so older releases may pass over them. */
  readonly refusingCharges?: readonly HeldCharge[];
  readonly amounts: Amounts;
  readonly idempotencyKey: string;
  readonly repeatOf?: Omit<ApprovalStatus, "detail">;
  /** The people behind its credential, as far as they were known when it was held. Their approvals meet no quorum. */
  readonly requestedBy?: readonly string[];
  readonly decisions: readonly Decision[];
  readonly verdict?: Verdict;
  /** The id of the process that has claimed it for sending. */
  readonly runner?: string;
  readonly endTimeMs?: number;
  readonly status?: number;
  readonly requestId?: string;
}

/** Exactly what Stripe will get, except for the key and what the policy adds. */
export interface HeldRequest {
  target: string;
  /** Alternating names and values. */
  headers: string[];
  body: string;
  clientAddress: string;
  /** The caller's own words for the approver, which Stripe does not get. */
  note?: string;
}

export const newApprovalId = (): string => formatId(randomBytes(ID_BYTES), "apr_");

export const isDecrypted = (status: ApprovalStatus): status is Approval => "version" in status;
export const isWaiting = ({ state }: { state: string }): boolean => state === "pending" || state === "approved";
export const mayHaveRun = ({ state }: Pick<ApprovalStatus, "state">): boolean =>
  state === "executed" || state === "unknown";

/** As the RPC's JSON spells it. */
export const stateName = (state: State): string => `APPROVAL_STATE_${state.toUpperCase()}`;

export const expiryMs = ({ createTimeMs }: ApprovalStatus): number => createTimeMs + WAIT_MS;

export const digest = (...facts: unknown[]): string =>
  createHash("sha256").update(JSON.stringify(facts)).digest("base64url");

/**
 * Credentials of one role with the same policy of their own share it, so that a renewed one finds its held requests.
 * A person's id lasts, so each person has their own.
 */
export function requesterId(credential: Credential): string {
  if (credential.roleUid === undefined) return credential.id;
  const policy = Buffer.from(toBinary(PolicySchema, signedPolicy(credential))).toString("base64");
  return digest(credential.roleUid, policy, ...(isPerson(credential) ? [credential.id] : []));
}

/** Until when a request by it or by a descendant may still be sent. A held request outlives its credential. */
export function lastSendTimeMs(credential: Credential): number {
  const { rules, canDelegate } = signedPolicy(credential);
  const hasAskingBudget = getLineage(credential).some(({ budgets }) => budgets.some(asks));
  const mayHold = credential.roleUid !== undefined || canDelegate || rules.length > 0 || hasAskingBudget;
  return credential.expireTimeMs + (mayHold ? WAIT_MS + RUN_MS : 0);
}
