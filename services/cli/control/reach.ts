// What a permanent change reaches, for the question that comes before it.
import type { MessageInitShape } from "@bufbuild/protobuf";
import { Code, ConnectError } from "@connectrpc/connect";
import {
  type Approval,
  ApprovalState,
  type CredentialInfo,
  CredentialState,
  type ListCredentialsRequestSchema,
} from "../../client/client.ts";
import { DEFAULT_TENANT } from "../../core/credential/credential.ts";
import { describesPerson } from "../../core/identity/wording.ts";
import { LIMITS } from "../../core/limits.ts";
import { printable } from "../../core/text.ts";
import { NEVER_SIGNS_IN } from "../../core/words/credentials.ts";
import { count } from "../../core/words/numbers.ts";
import type { Control } from "../command.ts";
import { confirm } from "../input/confirm.ts";
import { allPages, resolveId } from "./clients.ts";

/** Someone who is stopping a leak should not wait long for a count. */
const MAX_PAGES = 20;
const MAX_SHOWN = 20;

type Root = Pick<CredentialInfo, "id" | "state"> & Partial<CredentialInfo>;

/** Credentials with their descendants, or all credentials of a role or a tenant. */
export type Target = { roots: readonly Root[] } | { role: string } | { tenant: string };

export interface Reach {
  /** The ids of those that are neither expired nor revoked. */
  live: Set<string>;
  /** The held requests that have not ended. One can outlive its credential. */
  waiting: Approval[];
  /** Why there may be more credentials, and why the waiting requests are not known. */
  doubts: { credentials?: string; waiting?: string };
}

export const isLive = ({ state }: Root): boolean =>
  state !== CredentialState.EXPIRED && state !== CredentialState.REVOKED;

/** Pending ones first, so that one that is approved meanwhile is not missed. */
export async function listWaiting({ io, approvals }: Control): Promise<Approval[]> {
  const found = new Map<string, Approval>();
  for (const state of [ApprovalState.PENDING, ApprovalState.APPROVED]) {
    const listed = await allPages(
      io,
      (pageToken) => approvals.listApprovals({ state, pageToken, pageSize: LIMITS.pageSize }),
      (page) => page.approvals,
    );
    for (const approval of listed) found.set(approval.id, approval);
  }
  return [...found.values()];
}

/** An id of which there is no record can be revoked and narrowed too, and may have descendants. */
export async function findRoot({ credentials }: Control, id: string): Promise<Root> {
  const found = await credentials.getCredential({ id }).catch((error) => {
    if (ConnectError.from(error).code !== Code.NotFound) throw error;
  });
  return found?.info ?? { id, state: CredentialState.UNSPECIFIED };
}

/** A count that fails does not stand in the way of the change. The question then says what is not known. */
export async function findReach(control: Control, target: Target): Promise<Reach> {
  const [all, live] = [new Set<string>(), new Set<string>()];
  function note(credentials: readonly Root[]): void {
    for (const credential of credentials) {
      all.add(credential.id);
      if (isLive(credential)) live.add(credential.id);
    }
  }
  const doubts: Reach["doubts"] = {};
  const noteFailure = (what: keyof typeof doubts) => (error: unknown) => {
    doubts[what] = printable(ConnectError.from(error).rawMessage);
    return [];
  };
  async function collect(filters: MessageInitShape<typeof ListCredentialsRequestSchema>): Promise<void> {
    for (let pages = 0, pageToken = ""; pages < MAX_PAGES; pages++) {
      const page = await control.credentials.listCredentials({ ...filters, pageToken, pageSize: LIMITS.pageSize });
      note(page.credentials);
      pageToken = page.nextPageToken;
      if (!pageToken) return;
    }
    doubts.credentials = "there are too many.";
  }
  if ("roots" in target) note(target.roots);
  const lists =
    "roots" in target ? target.roots.map(({ id }) => ({ ancestorId: id })) : [target, { ...target, exchanged: true }];
  for (const filters of lists) await collect(filters).catch(noteFailure("credentials"));
  const isReached = ({ credentialId, role, tenant }: Approval): boolean =>
    "roots" in target ? all.has(credentialId) : "role" in target ? role === target.role : tenant === target.tenant;
  const waiting = await listWaiting(control).catch(noteFailure("waiting"));
  return { live, waiting: waiting.filter(isReached), doubts };
}

export const liveInWords = ({ live, doubts }: Reach): string =>
  `${doubts.credentials ? "at least " : ""}${count(live.size, "live credential")}`;

/** A heading that starts with their fate, and a line for each of the first few. Empty if there are none. */
export function waitingLines(waiting: readonly Approval[], fate = "It cancels"): string[] {
  if (waiting.length === 0) return [];
  const lines = waiting
    .slice(0, MAX_SHOWN)
    .map(
      ({ id, title, state }) =>
        `  ${id}  ${printable(title)}${state === ApprovalState.APPROVED ? " (approved, so it may be sent first)" : ""}`,
    );
  if (waiting.length > MAX_SHOWN)
    lines.push(`  and ${waiting.length - MAX_SHOWN} more; see \`stripe-proxy approvals list\``);
  return [`${fate} ${count(waiting.length, "waiting request")}:`, ...lines];
}

/** `effect` says what happens to the credentials, and `fate` what happens to their waiting requests. */
export function printReach({ io }: Control, reach: Reach, effect: string, fate?: string): void {
  const { waiting, doubts } = reach;
  const lines = [effect, ...waitingLines(waiting, fate)];
  if (doubts.credentials) lines.push(`Not all credentials could be counted: ${doubts.credentials}`);
  if (doubts.waiting) lines.push(`The waiting requests could not be listed: ${doubts.waiting}`);
  io.stderr.write(`${lines.join("\n")}\n`);
}

/**
 * Asks unless the credential is the only one that this reaches, and can be replaced. If it asked, it returns the
 * state that the credential was in. New descendants are no reason to refuse, or a leaked parent could keep itself alive.
 */
export async function confirmRevokingCredential(control: Control, text: string): Promise<CredentialState | undefined> {
  const id = await resolveId(control, text);
  const root = await findRoot(control, id);
  if (root.state === CredentialState.REVOKED) return undefined;
  const reach = await findReach(control, { roots: [root] });
  if (describesPerson(root)) {
    const effect = `${printable(root.name ?? id)} ${NEVER_SIGNS_IN}. To stop them for a while, use \`pause\`.`;
    printReach(control, reach, effect);
    await confirm(control.io, "This cannot be undone. Revoke them?");
    return root.state;
  }
  const others = [...reach.live, ...reach.waiting.map(({ credentialId }) => credentialId)].filter(
    (each) => each !== id,
  );
  if (others.length === 0 && !reach.doubts.credentials) return undefined;
  printReach(control, reach, `This revokes ${liveInWords(reach)}: ${id} and all that descend from it.`);
  await confirm(control.io, "This cannot be undone. Revoke them?");
  return root.state;
}

export async function confirmRevokingTenant(control: Control, tenant: string, question: string): Promise<void> {
  // The change itself says what is wrong with a mistyped name.
  if (!(await control.tenants.listTenants({})).tenants.some(({ id }) => id === tenant)) return;
  const reach = await findReach(control, { tenant });
  const classic = tenant === DEFAULT_TENANT ? ", and every classic credential, also those signed later" : "";
  printReach(control, reach, `This revokes ${liveInWords(reach)} of the tenant ${tenant}${classic}.`);
  await confirm(control.io, `This cannot be undone. ${question}`);
}
