// Revoking and narrowing, which cannot be undone.
import { setTimeout as sleep } from "node:timers/promises";
import { create } from "@bufbuild/protobuf";
import {
  type CredentialInfo,
  CredentialState,
  GetUsageRequestSchema,
  GetUsageResponseSchema,
  type NarrowCredentialRequest,
  type RevokeCredentialRequest,
} from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import type { Propagation } from "../../../gen/stripeproxy/v1/propagation_pb.ts";
import { type Grant, grantNamed, grantsToMask, parseGrants } from "../../core/catalog/grants.ts";
import { narrowing } from "../../core/state/kinds/narrowing.ts";
import { revocation } from "../../core/state/kinds/revocation.ts";
import { entriesFormat } from "../../core/state/state.ts";
import { USAGE_SETTLED_MS } from "../../core/usage/timing.ts";
import { grantsInUse } from "../../core/usage/unrecognized.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import { changeInWords, stateInWords } from "../../core/words/credentials.ts";
import { listWithMore } from "../../core/words/numbers.ts";
import type { Plane, RpcCall } from "../context.ts";
import { aborted, checkState, noteReason } from "../inputs.ts";
import { propagate } from "../propagate.ts";
import { merge, mergeIfNew, requireReaders, type Write } from "../write.ts";
import { changesOf, noteChange } from "./changes.ts";
import { countDelegateChange } from "./delegate-quota.ts";
import {
  credentialState,
  lastUses,
  rolesOf,
  type Subject,
  subjectById,
  subjectByText,
  subjectEndMs,
  toInfo,
} from "./subject.ts";
import { getUsage } from "./usage.ts";

interface Restricted {
  info: CredentialInfo;
  propagation: Propagation;
}

async function finish(
  plane: Plane,
  call: RpcCall,
  subject: Subject,
  write: Write,
  isNew: boolean,
): Promise<Restricted> {
  const [[lastUsedMs], propagation] = await Promise.all([
    lastUses(plane, [subject]),
    propagate(plane, call, write, rolesOf(subject)),
    ...(isNew ? write.entries.map((entry) => noteChange(plane, call, entry)) : []),
  ]);
  return { info: toInfo(plane, subject, lastUsedMs), propagation };
}

async function stateChanged(plane: Plane, call: RpcCall, subject: Subject): Promise<Error> {
  const changes = call.delegate ? [] : await changesOf(plane, subject);
  const ended = changes.find(({ action }) => action !== "narrowed");
  const now = ended
    ? changeInWords(ended, subject.id)
    : `It is now ${stateInWords(credentialState(plane, subject)).toLowerCase()}.`;
  return aborted(`This credential has changed since you looked, so nothing was done. ${now}`);
}

export async function revokeCredential(
  plane: Plane,
  call: RpcCall,
  { id, credential, reason, expectedState }: RevokeCredentialRequest,
): Promise<Restricted> {
  noteReason(call, reason);
  if (Boolean(id) === Boolean(credential)) throw new FieldError("id", "give either `id` or `credential`.");
  checkState("expected_state", expectedState, CredentialState);
  const subject = await (id ? subjectById(plane, call, id) : subjectByText(plane, call, credential));
  if (expectedState && expectedState !== credentialState(plane, subject))
    throw await stateChanged(plane, call, subject);
  const isNew = !plane.gate.state.revocations.has(subject.id);
  if (isNew) await countDelegateChange(plane, call, subject.id, subjectEndMs(subject));
  const entry = revocation(subject.id, subjectEndMs(subject));
  const write = await (expectedState && isNew ? mergeIfNew(plane, entry) : merge(plane, [entry]));
  if (!write) throw await stateChanged(plane, call, subject);
  return finish(plane, call, subject, write, isNew);
}

async function checkGrantsAreAsSeen(plane: Plane, call: RpcCall, subject: Subject, seen: string[]): Promise<void> {
  const { state, policy } = toInfo(plane, subject);
  if (state === CredentialState.REVOKED) throw await stateChanged(plane, call, subject);
  const grants = policy?.grants ?? [];
  if (grants.toSorted().join() !== seen.toSorted().join())
    throw aborted(
      `Its grants have changed since you looked, so it was not narrowed. It now has ${listWithMore(grants) || "none"}.`,
    );
}

async function checkUsedAreKept(
  plane: Plane,
  call: RpcCall,
  { id, credential }: Subject,
  kept: Grant[],
): Promise<void> {
  const usage = await getUsage(plane, call, create(GetUsageRequestSchema, { id }));
  const [keeps, has] = [grantsToMask(kept), credential && plane.gate.state.narrowings.mask(credential)];
  const lost = grantsInUse(create(GetUsageResponseSchema, usage)).filter((name) => {
    const { mask } = grantNamed(name);
    return !keeps.covers(has?.and(mask) ?? mask);
  });
  if (lost.length > 0)
    throw aborted(`It has also used ${listWithMore(lost)}, which it would have lost for good, so it was not narrowed.`);
}

export async function narrowCredential(
  plane: Plane,
  call: RpcCall,
  { id, grants: names, reason, keepUsed, expectedGrants }: NarrowCredentialRequest,
): Promise<Restricted> {
  noteReason(call, reason);
  let subject = await subjectById(plane, call, id);
  const grants = parseGrants("grants", names);
  call.audit.grants = grants.map(({ name }) => name);
  const entry = narrowing(id, grants, subjectEndMs(subject));
  await requireReaders(plane, entriesFormat([entry]));
  if (keepUsed) {
    // After this, usage has every request that had ended when the caller asked.
    await sleep(USAGE_SETTLED_MS);
    await plane.feed.catchUp();
    subject = await subjectById(plane, call, id);
    await checkUsedAreKept(plane, call, subject, grants);
  }
  if (expectedGrants.length > 0) await checkGrantsAreAsSeen(plane, call, subject, expectedGrants);
  const earlier = plane.gate.state.narrowings.earlierThan(entry);
  if (!earlier) await countDelegateChange(plane, call, entry.key, subjectEndMs(subject));
  return finish(plane, call, subject, await merge(plane, earlier ?? [entry]), !earlier);
}
