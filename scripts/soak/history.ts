// What a run records. The clients, the stand-in for Stripe and the faults all run in one process, so all times are from
// one clock. A promise is checked from this data alone.

/** Short, so that a freeze can outlast a lease. */
export const MAX_STALENESS_MS = 2000;

/** The `endMs` of a fault that still lasts. */
export const NOT_YET = Number.MAX_SAFE_INTEGER;

/** A process of the fleet. Each restart is a new one. */
export interface ProcessRecord {
  service: "data-plane" | "control-plane";
  pid: number;
  /** It ended although no fault stopped it. */
  crashed: boolean;
  log: string;
}

export interface Fault {
  kind: "kill" | "freeze" | "restart" | "flush" | "rollback" | "move" | "failover";
  target: ProcessRecord["service"] | "redis";
  pid: number;
  startMs: number;
  endMs: number;
}

/** A time in which one data plane could not reach Redis. */
export interface Partition {
  pid: number;
  startMs: number;
  endMs: number;
}

/** A write that a client asks for. It can be sent several times, always with the same idempotency key. */
export interface Write {
  /** A Stripe id that only this write names. It is the idempotency key too. */
  id: string;
  credentialId: string;
  path: string;
  body: string;
  amountMinor?: number;
  /** Whose charge it refunds. */
  customer?: string;
  /** A rule holds it for approval. */
  needsApproval?: boolean;
  /** How many of these operators must approve it. */
  quorum?: { approvals: number; approvers: string[] };
  /** Its credential's record, or its approval, was changed in Redis without the secret. */
  isTamperedWith?: boolean;
  /** If a budget with a short window held it: when that has room again. */
  roomAtMs?: number;
}

/** One attempt to send a write through a data plane. */
export interface Call {
  id: number;
  writeId: string;
  pid: number;
  /** Just before its last byte was sent. Until then no proxy can act on it. */
  sentAtMs?: number;
  answeredAtMs?: number;
  status?: number;
  /** Its `Stripe-Proxy-Reason`. */
  reason?: string;
}

/** A request that reached Stripe. */
export interface Arrival {
  atMs: number;
  /** Of the data plane that sent it. */
  pid: number;
  /** From its `User-Agent`. */
  callId: number;
  /** From its `Idempotency-Key`. */
  writeId: string;
  path: string;
  body: string;
  requestId: string;
  /** 0 if Stripe refused it or had already carried it out. */
  movedMinor: number;
}

/** A change that forbids a credential's writes, with the guarantee that the control plane gave. */
export interface Stop {
  kind: string;
  credentialId: string;
  /** When it was reported complete, or else its `effective_time`. */
  inForceAtMs: number;
  /** When a client began to undo it. */
  liftedAtMs?: number;
}

/** A budget without a window. */
export interface Budget {
  credentialIds: string[];
  /** In minor units, or in requests if it `counts`. */
  max: number;
  counts?: boolean;
  eachCustomer?: boolean;
  /** It has `over: ask`. */
  asks?: boolean;
}

export interface Decision {
  writeId: string;
  verdict: "approve" | "deny";
  /** Absent for the admin token. */
  by?: string;
  startMs: number;
  /** Absent if the call failed, in which case it may still have taken effect. */
  confirmedAtMs?: number;
}

/** What activity holds at the end of the run. */
export interface ActivityRecord {
  writes: { requestId: string; objectIds: string[] }[];
  gaps: { reason: string; subject: string; startMs: number; endMs: number }[];
}

export class History {
  processes: ProcessRecord[] = [];
  faults: Fault[] = [];
  partitions: Partition[] = [];
  writes: Record<string, Write> = {};
  /** By id. */
  calls: Call[] = [];
  arrivals: Arrival[] = [];
  /** When Stripe began to answer the look-up that a write needs, by the write's id. */
  lookUpAnsweredAtMs: Record<string, number> = {};
  stops: Stop[] = [];
  /** Those whose role has had `serve_when_stale`. */
  staleCredentialIds: string[] = [];
  /** One of them that is never stopped, and needs no counter. */
  lastingCredentialId = "";
  /** The revocations of such credentials that a control plane answered, whatever it guaranteed. */
  staleRevocations: { credentialId: string; startMs: number }[] = [];
  budgets: Budget[] = [];
  decisions: Decision[] = [];
  activity: ActivityRecord = { writes: [], gaps: [] };
}

/** What a promise's check found. */
export interface Finding {
  violations: string[];
  /** How often the run did each thing that could have broken the promise. A run with a 0 has shown nothing. */
  evidence: Record<string, number>;
}

export const isHeld = (call: Call | undefined): boolean => call?.reason === "approval_required";

/** Whether only an approval may have sent it. An approved request arrives under the id of the call that was held. */
export const wasHeld = ({ writes, calls }: History, { callId }: Arrival): boolean =>
  isHeld(calls[callId]) || writes[calls[callId]?.writeId ?? ""]?.needsApproval === true;

/** What an amount comes to in a budget. */
export const sizeIn = ({ counts }: Budget, amountMinor = 0): number => (counts ? 1 : amountMinor);

/** Whose counter a write draws on. */
export const partOf = ({ eachCustomer }: Budget, write: Write | undefined): string | undefined =>
  eachCustomer ? write?.customer : "everyone";

/** The faults that made Redis lose data and overlap this period. A move of the slot must lose nothing. */
export const dataLosses = ({ faults }: History, fromMs = 0, toMs = Number.POSITIVE_INFINITY): Fault[] =>
  faults.filter(
    ({ kind, startMs, endMs }) =>
      ["flush", "rollback", "failover"].includes(kind) && startMs <= toMs && endMs >= fromMs,
  );

export function groupBy<Item, Key>(items: Iterable<Item>, key: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) if (!groups.get(key(item))?.push(item)) groups.set(key(item), [item]);
  return groups;
}

/** The decisions to approve, by the id of their write, the earliest first. */
export const approvalsByWrite = ({ decisions }: History): Map<string, Decision[]> =>
  groupBy(
    decisions.filter(({ verdict }) => verdict === "approve"),
    ({ writeId }) => writeId,
  );
