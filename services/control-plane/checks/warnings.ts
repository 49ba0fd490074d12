// What both `status` and `doctor` warn of.
import { NEWEST_FORMAT } from "../../core/policy/newest-format.ts";
import { documentTables, type State, unverifiedDocuments } from "../../core/state/state.ts";
import { listWithMore } from "../../core/words/numbers.ts";
import { MAX_SILENCE_MS } from "../../store/sync/follower.ts";
import { processFormat, type RunningProcess } from "../../store/sync/processes.ts";

const MAX_NAMED = 20;
const MAX_ROLES_NAMED = 3;

export const isSilent = ({ seenAgoMs = 0, holdsLease, staleRoles }: RunningProcess): boolean =>
  seenAgoMs >= MAX_SILENCE_MS || (staleRoles.length > 0 && !holdsLease);

function standingLeaseWarning({ id, staleRoles }: RunningProcess): string {
  const roles = `${staleRoles.length > 1 ? "roles" : "role"} ${listWithMore(staleRoles, MAX_ROLES_NAMED)}`;
  return `${id} has stopped responding and may still serve the ${roles} (serve_when_stale), so no revocation, pause or change there can be confirmed. Reconnect it, or make sure that it has stopped and run \`stripe-proxy status --forget ${id}\`.`;
}

export function processWarnings(process: RunningProcess): string[] {
  const { id, holdsLease, staleRoles, hasWrongSecret } = process;
  return [
    processFormat(id) < NEWEST_FORMAT &&
      `${id} runs release ${processFormat(id)}, so nothing that is new since then can be stored. Upgrade it.`,
    holdsLease &&
      staleRoles.length === 0 &&
      isSilent(process) &&
      `${id} has stopped responding but still holds a lease, so changes cannot be confirmed. If it is dead, run \`stripe-proxy status --forget ${id}\`.`,
    staleRoles.length > 0 && isSilent(process) && standingLeaseWarning(process),
    hasWrongSecret && `${id} can verify nothing in the store. Give it the same --secret as the control plane.`,
  ].filter((warning) => typeof warning === "string");
}

export function stateWarnings(state: State): string[] {
  const unverified = unverifiedDocuments(state).map(({ warning }) => warning);
  const onOlderKey = documentTables(state).flatMap((table) => table.onOlderKey()).length;
  return [
    ...unverified.slice(0, MAX_NAMED),
    unverified.length > MAX_NAMED && `${unverified.length - MAX_NAMED} more entries cannot be verified.`,
    onOlderKey > 0 &&
      `${onOlderKey} of the stored entries are signed or encrypted with an older secret or Stripe key. Run \`stripe-proxy reencrypt\` before you remove it.`,
  ].filter((warning) => typeof warning === "string");
}
