// A credential's state, and what was done to it, for the command line, the console and the control plane's errors.
import type { Timestamp } from "@bufbuild/protobuf/wkt";
import { type CredentialChange, CredentialState } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import type { Pause } from "../../../gen/stripeproxy/v1/status_service_pb.ts";
import { printable } from "../text.ts";
import { listWithMore } from "./numbers.ts";

type Target = Pick<Pause, "id" | "role" | "tenant">;
type TimeInWords = (time: Timestamp) => string;

const STATES: Record<CredentialState, string> = {
  [CredentialState.UNSPECIFIED]: "Unknown",
  [CredentialState.ACTIVE]: "Active",
  [CredentialState.PAUSED]: "Paused",
  [CredentialState.EXPIRED]: "Expired",
  [CredentialState.REVOKED]: "Revoked",
};

export const stateInWords = (state: CredentialState): string => STATES[state];

export const SIGN_ANEW = "Sign a new one for each program that still needs it.";
export const NEVER_SIGNS_IN = "could never sign in over MCP again";
export const UNVERIFIED_ACTOR = "someone who cannot be verified";

/** As seen from the credential `ownId`. */
function targetInWords({ id, role, tenant }: Target, ownId: string): string {
  if (id) return id === ownId ? "It" : `Its ancestor ${id}`;
  return tenant ? `Its tenant ${tenant}` : `Its role${role && ` ${role}`}`;
}

/** As in `by ana 2 hours ago: “leaked”.` */
function byWhom(
  { actor, reason, createTime }: Pick<Pause, "actor" | "reason" | "createTime">,
  timeInWords: TimeInWords | undefined,
): string {
  const when = createTime && timeInWords ? ` ${timeInWords(createTime)}` : "";
  return `by ${printable(actor) || UNVERIFIED_ACTOR}${when}${reason && `: “${printable(reason)}”`}.`;
}

export function changeInWords(change: CredentialChange, ownId: string, timeInWords?: TimeInWords): string {
  const { action, tenant, grants, actor, reason, verified } = change;
  const what =
    tenant && action === "revoked"
      ? `All credentials of its tenant ${tenant} were revoked`
      : `${targetInWords(change, ownId)} was ${action}${grants.length > 0 ? ` to ${listWithMore(grants)}` : ""}`;
  if (!actor) return `${what}. We do not know who did that, when or why. Activity or the audit log may say.`;
  // The doubt comes first, where no forged text can push it out of sight.
  if (!verified)
    return `${what}. The note of who did that cannot be verified, so check the audit log. It says: ${byWhom(change, timeInWords)}`;
  return `${what} ${byWhom(change, timeInWords)}${reason ? "" : " No reason was given."}`;
}

export const pauseInWords = (pause: Pause, ownId: string, timeInWords?: TimeInWords): string =>
  `${targetInWords(pause, ownId)} was paused${pause.writesOnly ? " for writes" : ""} ${byWhom(pause, timeInWords)}`;
