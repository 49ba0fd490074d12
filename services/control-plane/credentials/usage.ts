import type { MessageInitShape } from "@bufbuild/protobuf";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import type { GetUsageRequest, GetUsageResponseSchema } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { summarize, usageKey } from "../../core/usage/usage.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import type { Plane, RpcCall } from "../context.ts";
import { requireRole } from "../roles/find.ts";
import { subjectById } from "./subject.ts";

export async function getUsage(
  plane: Plane,
  call: RpcCall,
  { id, role }: GetUsageRequest,
): Promise<MessageInitShape<typeof GetUsageResponseSchema>> {
  if (id && role) throw new FieldError("id", "give either `id` or `role`.");
  const owner = role ? requireRole(plane, call, "role", role).uid : (await subjectById(plane, call, id)).id;
  const stored = await plane.store.counters.get(usageKey(owner));
  const { operations, details, suggestedGrants, unrecognized } = summarize(stored);
  return {
    suggestedGrants,
    operations: operations.map(({ operation, allowed, refusals, lastUsedMs }) => ({
      operation,
      allowedCount: BigInt(allowed),
      refusedCount: BigInt(Object.values(refusals).reduce((sum, count) => sum + count, 0)),
      lastUsedTime: timestampFromMs(lastUsedMs),
      refusalReasons: Object.fromEntries(Object.entries(refusals).map(([reason, count]) => [reason, BigInt(count)])),
    })),
    details: details.map(({ kind, value, count, lastUsedMs }) => ({
      kind,
      value,
      count: BigInt(count),
      lastUsedTime: timestampFromMs(lastUsedMs),
    })),
    unrecognizedCalls: unrecognized.map(({ count, acceptedCount, lastUsedMs, ...call }) => ({
      ...call,
      count: BigInt(count),
      acceptedCount: BigInt(acceptedCount),
      lastUsedTime: timestampFromMs(lastUsedMs),
    })),
  };
}
