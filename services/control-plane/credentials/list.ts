import { setTimeout as sleep } from "node:timers/promises";
import type { MessageInitShape } from "@bufbuild/protobuf";
import {
  type CredentialInfo,
  CredentialState,
  type ListCredentialsRequest,
  type ListCredentialsResponseSchema,
} from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { idIn, parseId, toSortKey, wasSignedBy } from "../../core/credential/id.ts";
import { checkRoleId } from "../../core/roles/role.ts";
import { checkTenantId } from "../../core/state/kinds/tenant.ts";
import { positiveMs, SECOND_MS } from "../../core/time.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import { sameName } from "../../core/validation/names.ts";
import { readExpiring } from "../../runtime/expiring.ts";
import { batches } from "../../store/ports/batches.ts";
import {
  type CredentialRecord,
  EVERY_RECORD,
  isExchanged,
  REVOKED,
  TAGS,
  UNEXPIRED,
} from "../../store/ports/records.ts";
import { scanRecords } from "../../store/ports/scan.ts";
import type { Plane, RpcCall } from "../context.ts";
import { checkPageSize, orderIn, pageTokenAt } from "../pages.ts";
import { hasBudget, isChild, ORDER } from "./records.ts";
import { credentialState, isWithinReach, lastUses, subjectOfRecord, toInfo } from "./subject.ts";

/** The most that one call reads of records, and of last uses alone. */
const MAX_READ = 10_000;
const MAX_SKIMMED = 200_000;
const SKIM_BATCH = 2000;
const INDEX_WAIT_MS = 2 * SECOND_MS;
const LIVE: readonly unknown[] = [CredentialState.ACTIVE, CredentialState.PAUSED];

/** Records that may match, and the last order that was looked at to find them. */
interface Batch {
  records: CredentialRecord[];
  end: string;
  /** The part of a call's allowance that it took. */
  cost: number;
}

/** The id shows the signer of a record that was changed. It errs now and then, so a name that it confirms stands. */
function isSignedBy(record: CredentialRecord, name: string): boolean {
  const { id, signedBy, expireTimeMs } = record;
  // A person who signs in over MCP has an id that names nobody, and the only exchanged record with no expiry.
  const isPerson = expireTimeMs === 0 && isExchanged(record);
  if (isPerson && sameName(record.name, name)) return true;
  const recorded = signedBy ?? (isChild(record) ? "" : "admin");
  return sameName(recorded, name) || (wasSignedBy(id, name) && !wasSignedBy(id, recorded));
}

/** The likeliest to be short comes first, and is the one that is read. */
function tagsFor({ delegate }: RpcCall, request: ListCredentialsRequest): string[] {
  const { parentId, ancestorId, name, role, tenant, exchanged, withBudget, expiresWithin } = request;
  // Exchanged ones are in no index by their state.
  const state = exchanged ? undefined : request.state;
  if (parentId) parseId("parent_id", parentId);
  if (ancestorId) parseId("ancestor_id", ancestorId);
  if (role) checkRoleId("role", role);
  if (tenant) checkTenantId("tenant", tenant);
  const tags = [
    name && TAGS.name(name),
    parentId && TAGS.parent(parentId),
    ancestorId && TAGS.ancestor(ancestorId),
    delegate && TAGS.ancestor(delegate.credential.id),
    role && TAGS.role(role),
    state === CredentialState.REVOKED && REVOKED,
    (LIVE.includes(state) || ((withBudget || expiresWithin) && !exchanged)) && UNEXPIRED,
    tenant && TAGS.tenant(tenant),
    EVERY_RECORD,
  ].filter((tag): tag is string => Boolean(tag));
  return exchanged ? tags.map(TAGS.exchanged) : tags;
}

/** While the index of revoked records is far behind, as after an upgrade, the next one serves. */
async function indexAmong({ revokedIndex }: Plane, [first, second]: string[]): Promise<string> {
  const isBehind =
    first === REVOKED &&
    (await Promise.race([revokedIndex.catchUp().catch(() => true), sleep(INDEX_WAIT_MS, true, { ref: false })]));
  return (isBehind ? second : first) as string;
}

async function* everyOne({ store }: Plane, tag: string, before: string, pageSize: number): AsyncGenerator<Batch> {
  for await (const records of scanRecords(store, tag, before, pageSize + 1))
    yield { records, end: (records.at(-1) as CredentialRecord).order, cost: records.length / MAX_READ };
}

/** It skips all that were signed since, and reads the record only of one that was not used since. */
async function* idleOnes(plane: Plane, tag: string, before: string, sinceMs: number): AsyncGenerator<Batch> {
  const { records: store } = plane.store;
  const signedSince = toSortKey(Math.max(0, sinceMs + 1), "");
  let orders = await store.orders(tag, before && before < signedSince ? before : signedSince, SKIM_BATCH);
  for (; orders.length > 0; orders = await store.orders(tag, orders.at(-1) as string, SKIM_BATCH)) {
    const uses = await lastUses(
      plane,
      orders.map((order) => ({ id: idIn(order) })),
    );
    const idle = orders.filter((_, index) => (uses[index] ?? 0) <= sinceMs);
    for (const some of batches(idle, 200)) {
      const found = await Promise.all(some.map((order) => store.get(idIn(order))));
      yield {
        records: found.filter((record) => record !== undefined),
        end: some.at(-1) as string,
        cost: some.length / MAX_READ,
      };
    }
    yield { records: [], end: orders.at(-1) as string, cost: orders.length / MAX_SKIMMED };
  }
}

export async function listCredentials(
  plane: Plane,
  call: RpcCall,
  request: ListCredentialsRequest,
): Promise<MessageInitShape<typeof ListCredentialsResponseSchema>> {
  const { state, unusedFor, withBudget, expiresWithin, signedBy, pageToken } = request;
  const wanted = request.nameContains.toLowerCase();
  if (!(state in CredentialState)) throw new FieldError("state", `${state} is not a state.`);
  const withinMs = expiresWithin && positiveMs("expires_within", expiresWithin);
  const before = orderIn(pageToken, ORDER);
  const pageSize = checkPageSize(request.pageSize);
  const tags = tagsFor(call, request);
  const index = await indexAmong(plane, tags);
  const source = unusedFor
    ? idleOnes(plane, index, before, plane.clock() - positiveMs("unused_for", unusedFor))
    : everyOne(plane, index, before, pageSize);

  const credentials: CredentialInfo[] = [];
  const stopAfter = (order: string): MessageInitShape<typeof ListCredentialsResponseSchema> => ({
    credentials,
    nextPageToken: pageTokenAt(order),
  });
  let [spent, last] = [0, ""];
  for await (const { records, end, cost } of source) {
    const matching = records
      .filter((record) => tags.every((tag) => tag === REVOKED || record.tags.includes(tag)))
      .filter(({ name }) => name.toLowerCase().includes(wanted))
      .filter((record) => !withBudget || (hasBudget(record) && (request.includeChildren || !isChild(record))))
      .filter((record) => !signedBy || isSignedBy(record, signedBy))
      .filter((record) => !withinMs || readExpiring(plane, record, withinMs))
      .map((record) => subjectOfRecord(plane, record))
      .filter((subject) => isWithinReach(call, subject) && (!state || credentialState(plane, subject) === state))
      .filter((subject) => !withBudget || LIVE.includes(credentialState(plane, subject)));
    const uses = matching.length > 0 ? await lastUses(plane, matching) : [];
    for (const [at, subject] of matching.entries()) {
      if (credentials.length === pageSize) return stopAfter(last);
      credentials.push(toInfo(plane, subject, uses[at]));
      last = subject.record.order;
    }
    spent += cost;
    if (spent > 1) return stopAfter(end);
  }
  return { credentials };
}
