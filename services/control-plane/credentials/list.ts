import type { MessageInitShape } from "@bufbuild/protobuf";
import {
  type CredentialInfo,
  CredentialState,
  type ListCredentialsRequest,
  type ListCredentialsResponseSchema,
} from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { parseId } from "../../core/credential/id.ts";
import { FieldError } from "../../core/field-error.ts";
import { checkTenantId } from "../../core/tenants.ts";
import { positiveMs } from "../../core/time.ts";
import { scanRecords } from "../../store/scan.ts";
import { UNEXPIRED } from "../../store/store.ts";
import type { Call, Plane } from "../context.ts";
import { badPageToken, pageSizeOf } from "../inputs.ts";
import { ORDER, TAGS } from "./records.ts";
import { infoOf, isWithinReach, lastUses, stateOf, subjectOfRecord } from "./subject.ts";

/** Revocation and use have no index, so they filter what an index yields, this much to a call. */
const MAX_EXAMINED = 10_000;

/** The likeliest to be short comes first, and is the one that is read. */
function tagsFor({ delegate }: Call, { parentId, name, tenant, state }: ListCredentialsRequest): string[] {
  if (parentId) parseId("parent_id", parentId);
  if (tenant) checkTenantId("tenant", tenant);
  return [
    name && TAGS.name(name),
    parentId && TAGS.parent(parentId),
    delegate && TAGS.ancestor(delegate.credential.id),
    state === CredentialState.ACTIVE && UNEXPIRED,
    tenant && TAGS.tenant(tenant),
  ].filter((tag): tag is string => Boolean(tag));
}

export async function listCredentials(
  plane: Plane,
  call: Call,
  request: ListCredentialsRequest,
): Promise<MessageInitShape<typeof ListCredentialsResponseSchema>> {
  const { state, unusedFor, pageToken } = request;
  if (!(state in CredentialState)) throw new FieldError("state", `${state} is not a state.`);
  const before = Buffer.from(pageToken, "base64url").toString();
  if (pageToken && !ORDER.test(before)) throw badPageToken();
  const idleSinceMs = unusedFor ? plane.clock() - positiveMs("unused_for", unusedFor) : Number.POSITIVE_INFINITY;
  const pageSize = pageSizeOf(request.pageSize);
  const tags = tagsFor(call, request);

  const credentials: CredentialInfo[] = [];
  let examined = 0;
  let last = "";
  for await (const records of scanRecords(plane.store, tags[0], before, pageSize + 1)) {
    const subjects = records.map((record) => subjectOfRecord(plane, record));
    const uses = await lastUses(plane, subjects);
    for (const [index, record] of records.entries()) {
      const subject = subjects[index] as (typeof subjects)[number];
      const idle = Math.max(uses[index] ?? 0, subject.credential?.issueTimeMs ?? 0) <= idleSinceMs;
      const matches =
        idle &&
        tags.every((tag) => record.tags.includes(tag)) &&
        isWithinReach(call, subject) &&
        (!state || stateOf(plane, subject) === state);
      if (++examined > MAX_EXAMINED || (matches && credentials.length === pageSize))
        return { credentials, nextPageToken: Buffer.from(last).toString("base64url") };
      if (matches) credentials.push(infoOf(plane, subject, uses[index]));
      last = record.order;
    }
  }
  return { credentials };
}
