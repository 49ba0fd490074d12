import { create } from "@bufbuild/protobuf";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import { CredentialState } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { type Pause as PauseMessage, PauseSchema } from "../../../gen/stripeproxy/v1/status_service_pb.ts";
import { pausesOn } from "../../core/access/stopped-by.ts";
import { ROLE_PREFIX } from "../../core/credential/id.ts";
import { type Pause, pausesInForce, tenantIn } from "../../core/state/kinds/pause.ts";
import { roleByUid } from "../../core/state/kinds/role.ts";
import type { Plane } from "../context.ts";
import { credentialState, type Subject } from "./subject.ts";

/** Empty if what it paused is gone. */
function toMessage({ gate }: Plane, { subject, by, stops, reason, actor, timeMs, version }: Pause): PauseMessage[] {
  if (gate.state.revocations.has(subject) || gate.state.revocations.has(by)) return [];
  const tenant = tenantIn(subject);
  const role = subject.startsWith(ROLE_PREFIX) ? roleByUid(gate.state, subject)?.role.id : "";
  if (role === undefined) return [];
  return [
    create(PauseSchema, {
      id: tenant || role ? "" : subject,
      role,
      tenant,
      writesOnly: stops === "writes",
      reason,
      actor,
      createTime: timeMs ? timestampFromMs(timeMs) : undefined,
      version: BigInt(version),
    }),
  ];
}

/** The oldest first. */
export const pauseMessages = (plane: Plane, pauses: readonly Pause[]): PauseMessage[] =>
  pauses.toSorted((a, b) => a.timeMs - b.timeMs).flatMap((pause) => toMessage(plane, pause));

/** Those on the credential and on all that is above it, unless it has ended. */
export function pausesOf(plane: Plane, subject: Subject): PauseMessage[] {
  const { state } = plane.gate;
  const { id, credential } = subject;
  if ([CredentialState.REVOKED, CredentialState.EXPIRED].includes(credentialState(plane, subject))) return [];
  return pauseMessages(plane, credential ? pausesOn(state, credential) : pausesInForce(state.pauses.find(id)));
}
