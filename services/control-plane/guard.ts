// Around each RPC: authenticate before the body is read, refuse unknown fields, work on a current feed, and record it.
import { Code, ConnectError, createContextKey, type Interceptor } from "@connectrpc/connect";
import type { UniversalHandler } from "@connectrpc/connect/protocol";
import { codeToString } from "@connectrpc/connect/protocol-connect";
import { clientAddress } from "../core/network/addresses.ts";
import { traceIdIn } from "../core/request/trace.ts";
import { unexpectedError } from "../core/text.ts";
import { FieldError, WiderThanParent } from "../core/validation/field-error.ts";
import { findUnknownField } from "../core/validation/unknown-fields.ts";
import { StoreError } from "../store/ports/store.ts";
import { requiredAccess } from "./access.ts";
import { authenticate } from "./authenticate.ts";
import { CALL, type Plane, type RpcCall } from "./context.ts";
import { denied } from "./inputs.ts";
import { record } from "./record.ts";

export const PEER_ADDRESS = createContextKey<string | undefined>(undefined);

export function toConnectError({ log }: Plane, error: unknown): ConnectError {
  if (error instanceof ConnectError) return error;
  if (error instanceof WiderThanParent) return denied(error.message);
  if (error instanceof FieldError) return new ConnectError(error.message, Code.InvalidArgument);
  if (error instanceof StoreError)
    return new ConnectError(
      `${error.message.replace(/(?<![.?])$/, ".")} The call is safe to repeat.`,
      Code.Unavailable,
    );
  log(unexpectedError(error));
  return new ConnectError("An error in the control plane; its log has the cause.", Code.Internal);
}

/** Returns the error for the caller, and keeps it for the call's record. */
export function noteFailure(plane: Plane, call: RpcCall, thrown: unknown): ConnectError {
  const error = toConnectError(plane, thrown);
  call.code = codeToString(error.code);
  call.error = error.rawMessage;
  return error;
}

/** A call whose caller is not yet known. */
export function newCall(
  { trustedProxies }: Plane,
  peer = "unknown",
  forwardedFor?: string,
  authorization = "",
): RpcCall {
  const token = /^Bearer +(\S+)$/i.exec(authorization)?.[1] ?? "";
  return { address: clientAddress(peer, forwardedFor, trustedProxies), token, actor: "unknown", owner: "", audit: {} };
}

/** A body that fails as it is opened makes Connect answer in the caller's own protocol, with nothing read. */
const failingBody = (error: ConnectError): AsyncIterable<Uint8Array> => ({
  [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(error) }),
});

/** Connect reads the body before its interceptors run, so authentication has to wrap the handler itself. */
export function guard(plane: Plane, handler: UniversalHandler): UniversalHandler {
  const { method } = handler;
  requiredAccess(method);
  const guarded: (...args: Parameters<UniversalHandler>) => ReturnType<UniversalHandler> = async (request) => {
    const startedAtMs = performance.now();
    const header = (name: string): string | undefined => request.header.get(name) ?? undefined;
    const peer = request.contextValues?.get(PEER_ADDRESS);
    const call = newCall(plane, peer, header("x-forwarded-for"), header("authorization"));
    call.audit.trace_id = traceIdIn(header("traceparent"));
    call.isFromConsole = request.header.has("console-request");
    let { body } = request;
    try {
      await authenticate(plane, call, method);
      request.contextValues?.set(CALL, call);
    } catch (thrown) {
      body = failingBody(noteFailure(plane, call, thrown));
    }
    const response = await handler({ ...request, body });
    record(plane, call, method, performance.now() - startedAtMs);
    return response;
  };
  return Object.assign(guarded, handler);
}

/** Runs once the body has been read, which may be long after `guard` let the call in. */
export function prepare(plane: Plane): Interceptor {
  return (next) => async (request) => {
    const call = request.contextValues.get(CALL) as RpcCall;
    try {
      const unknown = findUnknownField(request.message);
      if (unknown)
        throw new ConnectError(`Unknown ${unknown}. Is the client newer than the control plane?`, Code.InvalidArgument);
      await (call.actor === "admin" || requiredAccess(request.method).open
        ? plane.feed.catchUp()
        : authenticate(plane, call, request.method));
      call.wasLetIn = true;
      const response = await next(request);
      call.code = "ok";
      return response;
    } catch (thrown) {
      throw noteFailure(plane, call, thrown);
    }
  };
}
