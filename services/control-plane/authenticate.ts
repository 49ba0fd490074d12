import { createHash, timingSafeEqual } from "node:crypto";
import { Code, ConnectError } from "@connectrpc/connect";
import type { Credential } from "../core/credential/credential.ts";
import type { Admission } from "../core/gate.ts";
import { addressCheck } from "../core/policy/restrictions/cidrs.ts";
import { Refusal } from "../core/refusal.ts";
import type { Plane } from "./context.ts";

const digest = (token: string): Buffer => createHash("sha256").update(token).digest();
export const denied = (message: string): ConnectError => new ConnectError(message, Code.PermissionDenied);

/** Compares digests, so that neither a token's content nor its length shows in the time taken. */
export function adminCheck(adminTokens: readonly string[]): (token: string) => boolean {
  const digests = adminTokens.map(digest);
  return (token) => {
    const given = digest(token);
    return digests.filter((known) => timingSafeEqual(known, given)).length > 0;
  };
}

export function verifyBearer({ gate }: Plane, token: string): Credential {
  const credential = gate.verifier.verify(token);
  if (!(credential instanceof Refusal)) return credential;
  throw new ConnectError(
    "Send `Authorization: Bearer` with the admin token or a delegating credential. `stripe-proxy admin-token` prints the former.",
    Code.Unauthenticated,
  );
}

export function admitDelegate({ gate, clock }: Plane, credential: Credential, address: string): Admission {
  const admission = gate.admit(credential, clock());
  if (admission instanceof Refusal)
    throw new ConnectError(admission.message, admission.status === 403 ? Code.PermissionDenied : Code.Unauthenticated);
  const { policy } = admission.credential.terms;
  if (!policy.canDelegate) throw denied("The credential does not have `can_delegate`.");
  const refusal = addressCheck(policy)(address);
  if (refusal) throw denied(refusal.message);
  return admission;
}
