// Who revoked or narrowed a credential, when and why. The feed says only that it was done, and activity is soon pruned,
// so each such entry gets a note among the counters, which backups keep and older releases pass over. Nothing is
// enforced by a note, but it names a person, so it is signed. One that no key verifies is shown as such.
//
// Its key is `change:<a digest of the entry>`. Its field is signed JSON, bound to that key and to its value, the time.
import { createHash } from "node:crypto";
import { create } from "@bufbuild/protobuf";
import { timestampFromMs, timestampMs } from "@bufbuild/protobuf/wkt";
import { type CredentialChange, CredentialChangeSchema } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { isPerson } from "../../core/identity/person.ts";
import { type FeedEntry, NEVER_EXPIRES } from "../../core/state/entry.ts";
import { generation, generationKind } from "../../core/state/kinds/generation.ts";
import { grantsLeftBy } from "../../core/state/kinds/narrowing.ts";
import { revocation } from "../../core/state/kinds/revocation.ts";
import { signed } from "../../core/state/protection.ts";
import { withoutSecrets } from "../../core/text.ts";
import { DAY_MS, MINUTE_MS } from "../../core/time.ts";
import type { Plane, RpcCall } from "../context.ts";
import type { Write } from "../write.ts";
import type { Subject } from "./subject.ts";

/** A later time cannot be sent as a `Timestamp`. */
const LAST_DATE_MS = Date.UTC(9999, 11, 31);

interface Note {
  actor: string;
  reason: string;
  /** A tenant's credentials are revoked alike whether it is deleted or not. */
  isDeletion?: boolean;
}

type Described = Pick<CredentialChange, "action"> &
  Partial<Pick<CredentialChange, "id" | "role" | "tenant" | "grants">>;

const isGeneration = ({ key }: FeedEntry): boolean => key[0] === generationKind.prefix;

function noteKey(entry: FeedEntry): string {
  const name = isGeneration(entry) ? `${entry.key} ${entry.version}` : entry.key;
  return `change:${createHash("sha256").update(name).digest("hex").slice(0, 32)}`;
}

/** Call it once a new entry is stored. It never fails, since the change has been made. */
export async function noteChange(plane: Plane, call: RpcCall, entry: FeedEntry, isDeletion?: boolean): Promise<void> {
  const note: Note = { actor: call.actor, reason: withoutSecrets(call.audit.reason ?? ""), isDeletion };
  const [key, timeMs] = [noteKey(entry), Math.floor(plane.clock())];
  const { value } = signed.protect(plane.gate.keyring, key, timeMs, Buffer.from(JSON.stringify(note)), 1);
  const isForGood = isGeneration(entry) || entry.version >= NEVER_EXPIRES;
  const keepUntilMs = isForGood ? undefined : entry.version * MINUTE_MS + DAY_MS;
  await plane.store.counters
    .merge([{ key, fields: { [value]: timeMs }, keepUntilMs }], "max")
    .catch((error) => plane.log(`warning: only the audit log and activity say who made a change: ${error.message}`));
}

/** A deleted role's or tenant's entry is followed by the one that revokes its credentials. */
export async function noteDeletion(plane: Plane, call: RpcCall, { entries: [, revoking] }: Write): Promise<void> {
  if (revoking) await noteChange(plane, call, revoking, true);
}

function readNote({ gate }: Plane, stored: FeedEntry): (Note & { timeMs: number; verified: boolean })[] {
  const { version: timeMs, value } = stored;
  try {
    const { actor, reason, isDeletion }: Note = JSON.parse(String(signed.peek(stored)));
    if (!value.startsWith("1.") || typeof actor !== "string" || typeof reason !== "string") return [];
    if (!Number.isInteger(timeMs) || timeMs < 0 || timeMs > LAST_DATE_MS) return [];
    return [{ actor, reason, isDeletion, timeMs, verified: signed.verify(gate.keyring, stored) !== undefined }];
  } catch {
    return [];
  }
}

/** A verified note comes before any other. Of two who made the same change at once, the first is named. */
async function withNote(plane: Plane, entry: FeedEntry, described: Described): Promise<CredentialChange> {
  const key = noteKey(entry);
  const [note] = Object.entries(await plane.store.counters.get(key))
    .flatMap(([value, version]) => readNote(plane, { key, version, value }))
    .sort((a, b) => Number(b.verified) - Number(a.verified) || a.timeMs - b.timeMs);
  if (!note) return create(CredentialChangeSchema, described);
  const { actor, reason, timeMs, verified, isDeletion } = note;
  const action = isDeletion && described.tenant ? "deleted" : described.action;
  return create(CredentialChangeSchema, {
    ...described,
    action,
    actor,
    reason,
    verified,
    createTime: timestampFromMs(timeMs),
  });
}

function entriesThatReach({ gate }: Plane, { id, credential, record }: Subject): [FeedEntry, Described][] {
  const { revocations, narrowings, generations } = gate.state;
  const found: [FeedEntry, Described][] = [];
  for (const each of [...(credential?.ancestors.map((ancestor) => ancestor.id) ?? []), id]) {
    for (const entry of narrowings.of(each))
      found.push([entry, { action: "narrowed", id: each, grants: grantsLeftBy(entry) }]);
    if (revocations.has(each)) found.push([revocation(each, 0), { action: "revoked", id: each }]);
  }
  // A person can sign in again after their role or their tenant's credentials have ended.
  if (!credential || isPerson(credential)) return found;
  const { roleUid, tenant } = credential;
  if (roleUid && revocations.has(roleUid))
    found.push([revocation(roleUid, 0), { action: "deleted", role: record?.role }]);
  if (credential.generation < generations.current(tenant))
    found.push([generation(tenant, credential.generation + 1), { action: "revoked", tenant }]);
  return found;
}

const timeOf = ({ createTime }: CredentialChange): number => (createTime ? timestampMs(createTime) : 0);

/** The oldest first. One that has no note is taken to be older than the rest. */
export async function changesOf(plane: Plane, subject: Subject): Promise<CredentialChange[]> {
  const changes = entriesThatReach(plane, subject).map(([entry, described]) => withNote(plane, entry, described));
  return (await Promise.all(changes)).sort((a, b) => timeOf(a) - timeOf(b));
}
