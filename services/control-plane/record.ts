import { asDetail, asWord, BLANK } from "../core/activity/entry.ts";
import { withoutZone } from "../core/network/addresses.ts";
import { withoutSecrets } from "../core/text.ts";
import { type Method, requiredAccess } from "./access.ts";
import type { Plane, RpcCall } from "./context.ts";

const TURNED_AWAY = new Set(["unauthenticated", "permission_denied"]);
/** After these, a change may have been stored. */
const MAY_HAVE_HAPPENED = new Set(["ok", "unavailable", "internal"]);

const MAX_CHANGES_CHARS = 16_000;

const mayHaveHappened = ({ wasLetIn, code = "" }: RpcCall): boolean => Boolean(wasLetIn) && MAY_HAVE_HAPPENED.has(code);

function isRead(method: Method): boolean {
  const { access, onlyReads = access === "viewer" } = requiredAccess(method);
  return onlyReads;
}

function isPoll({ polls }: Plane, call: RpcCall, method: Method): boolean {
  const { isFromConsole, wasLetIn, access, actor, address, code, audit } = call;
  if (!(isFromConsole && wasLetIn && access && isRead(method))) return false;
  return polls.isRepeat({ operation: method.name, actor, address, code, audit });
}

/** The audit line has them all. */
function firstChanges(changes: readonly string[]): string[] {
  const kept: string[] = [];
  let room = MAX_CHANGES_CHARS;
  for (const line of changes) {
    room -= line.length;
    if (room < 0) return [...kept, `and ${changes.length - kept.length} more, in the audit log`];
    kept.push(line);
  }
  return kept;
}

function detailOf(call: RpcCall, method: Method): string {
  const { reason, access, groups, writes_only: writesOnly } = call.audit;
  // A workload is not told why its token was refused, but the record is.
  if (!mayHaveHappened(call)) return (requiredAccess(method).open && reason) || (call.error ?? reason ?? "");
  if (access) return [`access: ${access}`, ...(groups?.length ? [`groups: ${groups.join(", ")}`] : [])].join("; ");
  return [writesOnly && "writes only", reason].filter(Boolean).join("; ");
}

function recordActivity({ activity }: Plane, call: RpcCall, method: Method, code: string): void {
  if (isRead(method) && !TURNED_AWAY.has(code)) return;
  const { credential_id: credentialId = "", role = "", tenant = "", ...audit } = call.audit;
  activity.record(
    {
      ...BLANK,
      type: "admin",
      verdict: mayHaveHappened(call) ? "allowed" : "refused",
      actor: call.actor,
      operation: method.name,
      reason: code === "ok" ? "" : code,
      credentialId,
      role,
      tenant,
      approvalId: audit.approval_id ?? "",
      subject: audit.operator ?? asWord(audit.subscription_id ?? audit.proxy_id ?? ""),
      clientIp: withoutZone(call.address),
      detail: asDetail(detailOf(call, method)),
      changes: firstChanges(audit.changes ?? []),
    },
    call.owner,
  );
}

/** The audit line, the activity and the metrics of one call. */
export function record(plane: Plane, call: RpcCall, method: Method, durationMs: number): void {
  const { code = "invalid_argument", audit } = call;
  plane.metrics?.adminCalls.inc({ method: method.name, code });
  if (isPoll(plane, call, method)) return;
  audit.changes = mayHaveHappened(call) ? audit.changes?.map(withoutSecrets) : undefined;
  plane.audit.write({
    type: "admin",
    operation: method.name,
    actor: call.actor,
    ...audit,
    name: audit.name && withoutSecrets(audit.name),
    reason: audit.reason && withoutSecrets(audit.reason),
    code,
    duration_ms: Math.round(durationMs * 100) / 100,
    client_address: call.address,
  });
  recordActivity(plane, call, method, code);
}
