import type { ActivityEntry } from "../../../../gen/stripeproxy/v1/activity_service_pb.ts";
import { BUDGET_KINDS } from "../../../core/catalog/money.ts";
import type { Io } from "../../io.ts";
import { type Columns, startCsv } from "../../output/csv.ts";

const COLUMNS: Columns<ActivityEntry> = {
  time: ({ time }) => time,
  type: ({ type }) => type,
  actor: ({ actor }) => actor,
  credential_id: ({ credentialId }) => credentialId,
  credential_name: ({ credentialName }) => credentialName,
  role: ({ role }) => role,
  tenant: ({ tenant }) => tenant,
  account: ({ account }) => account,
  operation: ({ operation }) => operation,
  verdict: ({ verdict }) => verdict,
  reason: ({ reason }) => reason,
  status: ({ status }) => status || undefined,
  request_id: ({ requestId }) => requestId,
  object_ids: ({ objectIds }) => objectIds.join(" "),
  created_id: ({ createdId }) => createdId,
  related_ids: ({ relatedIds }) => relatedIds.join(" "),
  amount: ({ amount }) => amount,
  currency: ({ currency }) => currency,
  replayed: ({ replayed }) => replayed,
  approval_id: ({ approvalId }) => approvalId,
  subject: ({ subject }) => subject,
  count: ({ count }) => count,
  shadow_reason: ({ shadowReason }) => shadowReason,
  detail: ({ detail }) => detail,
  changes: ({ changes }) => changes.join(" | "),
  approved_by: ({ approvedBy }) => approvedBy.join(", "),
  client_ip: ({ clientIp }) => clientIp,
  kinds: ({ kinds }) => kinds.join(" "),
  ...Object.fromEntries(
    BUDGET_KINDS.map((kind) => [`${kind}_amount`, ({ kindAmounts }: ActivityEntry) => kindAmounts[kind]]),
  ),
  approval_state: ({ approvalState }) => approvalState,
};

export const csvPrinter = (io: Io): ((entries: readonly ActivityEntry[]) => void) => startCsv(io, COLUMNS);
