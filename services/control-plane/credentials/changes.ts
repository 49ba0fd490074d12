// Who revoked or narrowed a credential, when and why. The feed says only that it was done, and activity is soon pruned,
// so each such entry gets a note among the counters, which backups keep and older releases pass over. Like activity, a
// note is not signed, and nothing is enforced by it.
//
// Its key is `change:<a digest of the entry>`. Its field is `1.<JSON in base64url>`, and the value is the time.
import { createHash } from "node:crypto";
import { create } from "@bufbuild/protobuf";
import { timestampFromMs, timestampMs } from "@bufbuild/protobuf/wkt";
import { type CredentialChange, CredentialChangeSchema } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { isPerson } from "../../core/identity/person.ts";
import { type FeedEntry, NEVER_EXPIRES } from "../../core/state/entry.ts";
import { generation, generationKind } from "../../core/state/kinds/generation.ts";
import { grantsLeftBy } from "../../core/state/kinds/narrowing.ts";
import { revocation } from "../../core/state/kinds/revocation.ts";
import { withoutSecrets } from "../../core/text.ts";
import { DAY_MS, MINUTE_MS } from "../../core/time.ts";
import type { Plane, RpcCall } from "../context.ts";
import type { Write } from "../write.ts";
import type { Subject } from "./subject.ts";

const FORMAT = "1.";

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
  const fields = { [FORMAT + Buffer.from(JSON.stringify(note)).toString("base64url")]: plane.clock() };
  const isForGood = isGeneration(entry) || entry.version >= NEVER_EXPIRES;
  const keepUntilMs = isForGood ? undefined : entry.version * MINUTE_MS + DAY_MS;
  await plane.store.counters
    .merge([{ key: noteKey(entry), fields, keepUntilMs }], "max")
    .catch((error) => plane.log(`warning: only the audit log and activity say who made a change: ${error.message}`));
}

/** A deleted role's or tenant's entry is followed by the one that revokes its credentials. */
export async function noteDeletion(plane: Plane, call: RpcCall, { entries: [, revoking] }: Write): Promise<void> {
  if (revoking) await noteChange(plane, call, revoking, true);
}

function parseNote(field: string): Note | undefined {
  try {
    const note: Note = JSON.parse(Buffer.from(field.slice(FORMAT.length), "base64url").toString());
    return field.startsWith(FORMAT) && typeof note.actor === "string" && typeof note.reason === "string"
      ? note
      : undefined;
  } catch {
    return undefined;
  }
}

/** Of two who made the same change at once, the first is named. */
async function withNote({ store }: Plane, entry: FeedEntry, described: Described): Promise<CredentialChange> {
  const [[field, timeMs] = ["", 0]] = Object.entries(await store.counters.get(noteKey(entry))).sort(
    ([, a], [, b]) => a - b,
  );
  const note = parseNote(field);
  return create(CredentialChangeSchema, {
    ...described,
    ...(note && { actor: note.actor, reason: note.reason, createTime: timestampFromMs(timeMs) }),
    ...(note?.isDeletion && { action: "deleted" }),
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
