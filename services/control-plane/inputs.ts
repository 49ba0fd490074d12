import { Code, ConnectError } from "@connectrpc/connect";
import { LIMITS } from "../core/limits.ts";
import { FieldError } from "../core/validation/field-error.ts";
import { checkLabel } from "../core/validation/names.ts";
import type { Deliveries } from "../store/ports/deliveries.ts";
import type { Plane, RpcCall } from "./context.ts";

const MAX_REASON_CHARS = 500;

export const denied = (message: string): ConnectError => new ConnectError(message, Code.PermissionDenied);
export const unauthenticated = (message: string): ConnectError => new ConnectError(message, Code.Unauthenticated);
export const notFound = (message: string): ConnectError => new ConnectError(message, Code.NotFound);
export const failedPrecondition = (message: string): ConnectError => new ConnectError(message, Code.FailedPrecondition);

/** What the caller expected to find has changed. */
export const aborted = (message: string): ConnectError => new ConnectError(message, Code.Aborted);

export const checkName = (name: string): void => checkLabel("name", name, LIMITS.nameChars);

/** A client can send any number for an enum. */
export function checkState(field: string, state: number, states: object): void {
  if (!(state in states)) throw new FieldError(field, `${state} is not a state.`);
}

export function noteReason(call: RpcCall, reason: string): void {
  if (reason.length > MAX_REASON_CHARS)
    throw new FieldError("reason", `can have at most ${MAX_REASON_CHARS} characters.`);
  call.audit.reason = reason || undefined;
}

export function requireSecret({ gate }: Plane, what: string): void {
  if (!gate.keyring.canSeal)
    throw failedPrecondition(
      `Storing ${what} needs a secret to encrypt it with. Start every service with the same --secret.`,
    );
}

export function requireRedis({ store }: Plane): Deliveries {
  if (!store.deliveries) throw failedPrecondition("Webhooks need Redis. Start with --redis.");
  return store.deliveries;
}
