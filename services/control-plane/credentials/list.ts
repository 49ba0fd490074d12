import { setTimeout as sleep } from "node:timers/promises";
import type { MessageInitShape } from "@bufbuild/protobuf";
import {
  type CredentialInfo,
  CredentialState,
  type ListCredentialsRequest,
  type ListCredentialsResponseSchema,
} from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { idIn, parseId, toSortKey, wasSignedBy } from "../../core/credential/id.ts";
import { isPerson } from "../../core/identity/person.ts";
import { MIN_ID_SEARCH_CHARS } from "../../core/limits.ts";
import { checkRoleId } from "../../core/roles/role.ts";
import { checkTenantId } from "../../core/state/kinds/tenant.ts";
import { positiveMs, SECOND_MS } from "../../core/time.ts";
import { sameName } from "../../core/validation/names.ts";
import { readExpiring } from "../../runtime/expiring.ts";
import { batches } from "../../store/ports/batches.ts";
import { type CredentialRecord, EVERY_RECORD, REVOKED, TAGS, UNEXPIRED } from "../../store/ports/records.ts";
import { scanRecords } from "../../store/ports/scan.ts";
import type { Plane, RpcCall } from "../context.ts";
import { checkState } from "../inputs.ts";
import { checkPageSize, orderIn, pageTokenAt } from "../pages.ts";
import { hasBudget, isChild, ORDER } from "./records.ts";
import { credentialState, isWithinReach, lastUses, subjectOfRecord, toInfo } from "./subject.ts";

/** The most that one call reads of records, and of last uses alone. */
const MAX_READ = 10_000;
const MAX_SKIMMED = 200_000;
const MAX_SORTED = 5000;
const SKIM_BATCH = 2000;
const READ_BATCH = 200;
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
function isSignedBy(plane: Plane, record: CredentialRecord, name: string): boolean {
  const { id, signedBy } = record;
  // A person who signs in over MCP has an id that names nobody.
  if (sameName(record.name, name) && isPerson(subjectOfRecord(plane, record).credential)) return true;
  const recorded = signedBy ?? (isChild(record) ? "" : "admin");
  return sameName(recorded, name) || (wasSignedBy(id, name) && !wasSignedBy(id, recorded));
}

function isFoundBy({ id, name }: CredentialRecord, text: string): boolean {
  const mayBeOfId = text.length >= MIN_ID_SEARCH_CHARS || text.startsWith("cred_");
  return name.toLowerCase().includes(text) || (mayBeOfId && id.toLowerCase().includes(text));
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

async function* readEach({ store }: Plane, orders: readonly string[]): AsyncGenerator<Batch> {
  for (const some of batches(orders, READ_BATCH)) {
    const found = await Promise.all(some.map((order) => store.records.get(idIn(order))));
    const records = found.filter((record) => record !== undefined);
    yield { records, end: some.at(-1) as string, cost: some.length / MAX_READ };
  }
}

/** Gives the next orders below one, or from the start if that is empty. */
type Skim = (before: string) => Promise<string[]> | string[];

const below = (orders: readonly string[], before: string): string[] =>
  orders.filter((order) => !before || order < before);

/** It skips all that were signed since, and reads the record only of one that was not used since. */
async function* idleOnes(plane: Plane, skim: Skim, before: string, sinceMs: number): AsyncGenerator<Batch> {
  const signedSince = toSortKey(Math.max(0, sinceMs + 1), "");
  let orders = await skim(before && before < signedSince ? before : signedSince);
  for (; orders.length > 0; orders = await skim(orders.at(-1) as string)) {
    const uses = await lastUses(
      plane,
      orders.map((order) => ({ id: idIn(order) })),
    );
    yield* readEach(
      plane,
      orders.filter((_, index) => (uses[index] ?? 0) <= sinceMs),
    );
    yield { records: [], end: orders.at(-1) as string, cost: orders.length / MAX_SKIMMED };
  }
}

/** Undefined if they are so many that a scan finds a page of them sooner. */
async function expiringOrders({ store, clock }: Plane, withinMs: number): Promise<string[] | undefined> {
  const orders: string[] = [];
  for await (const page of store.records.expiring(clock(), clock() + withinMs))
    if (orders.push(...page) > MAX_SORTED) return undefined;
  return orders.sort().reverse();
}

/** The orders of all records that can match, the newest first, if they are fewer than those of the index `tag`. */
async function shortlist(plane: Plane, tag: string, text: string, withinMs?: number): Promise<string[] | undefined> {
  const orders = text ? await plane.nameIndex.find(text) : withinMs ? await expiringOrders(plane, withinMs) : undefined;
  if (!orders || orders.length <= READ_BATCH) return orders;
  return orders.length < (await plane.store.records.count(tag, "", "")) ? orders : undefined;
}

async function* candidates(
  plane: Plane,
  call: RpcCall,
  request: ListCredentialsRequest,
  tag: string,
): AsyncGenerator<Batch> {
  const { search, nameContains, expiresWithin, unusedFor, exchanged } = request;
  const before = orderIn(request.pageToken, ORDER);
  const withinMs = expiresWithin && positiveMs("expires_within", expiresWithin);
  // A shortlist has no exchanged credential, and a page token from it could tell a delegate another's id.
  const text = (nameContains || search).toLowerCase();
  const orders = exchanged || call.delegate ? undefined : await shortlist(plane, tag, text, withinMs);
  const skim: Skim = (from) =>
    orders ? below(orders, from).slice(0, SKIM_BATCH) : plane.store.records.orders(tag, from, SKIM_BATCH);
  if (unusedFor) yield* idleOnes(plane, skim, before, plane.clock() - positiveMs("unused_for", unusedFor));
  else if (orders) yield* readEach(plane, below(orders, before));
  else yield* everyOne(plane, tag, before, checkPageSize(request.pageSize));
}

export async function listCredentials(
  plane: Plane,
  call: RpcCall,
  request: ListCredentialsRequest,
): Promise<MessageInitShape<typeof ListCredentialsResponseSchema>> {
  const { state, withBudget, expiresWithin, signedBy } = request;
  const wanted = request.nameContains.toLowerCase();
  const search = request.search.toLowerCase();
  checkState("state", state, CredentialState);
  const withinMs = expiresWithin && positiveMs("expires_within", expiresWithin);
  const pageSize = checkPageSize(request.pageSize);
  const tags = tagsFor(call, request);
  const source = candidates(plane, call, request, await indexAmong(plane, tags));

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
      .filter((record) => isFoundBy(record, search))
      .filter((record) => !withBudget || (hasBudget(record) && (request.includeChildren || !isChild(record))))
      .filter((record) => !signedBy || isSignedBy(plane, record, signedBy))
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
