// What a person leaves behind when their operator is deleted.

import {
  type Approval,
  ApprovalSchema,
  ApprovalState,
  type CredentialInfo,
  CredentialInfoSchema,
  type Operator,
  OperatorSchema,
  type Subscription,
  SubscriptionSchema,
} from "../../../client/client.ts";
import { LIMITS } from "../../../core/limits.ts";
import { sameName } from "../../../core/validation/names.ts";
import type { Control } from "../../command.ts";
import { allPages } from "../../control/clients.ts";
import { listAllOperators, listLiveCredentials } from "../../control/lists.ts";
import type { Io } from "../../io.ts";
import { printCredentials } from "../../output/credentials.ts";
import { count, messageToJson, printTable, relative } from "../../output/format.ts";

const MAX_SHOWN = 50;

export interface LeftBehind {
  /** The live ones that they signed, or got by signing in. */
  credentials: CredentialInfo[];
  /** Those that they made. They know the signing secrets, and chose the URLs. */
  subscriptions: Subscription[];
  /** Those that an earlier release stored, which may be theirs too. */
  unattributedSubscriptions: Subscription[];
  /** The requests that they approved. */
  approvals: Approval[];
  /** Those that they created, and whose tokens they therefore saw. */
  operators: Operator[];
}

export const leftNothing = ({ credentials, subscriptions, approvals, operators }: LeftBehind): boolean =>
  [credentials, subscriptions, approvals, operators].every(({ length }) => length === 0);

export async function findLeftBehind(control: Control, name: string): Promise<LeftBehind> {
  const { io } = control;
  const { pageSize } = LIMITS;
  const isThem = (other: string): boolean => sameName(other, name);
  const [credentials, { subscriptions }, approvals, operators] = await Promise.all([
    listLiveCredentials(control, { signedBy: name }),
    control.webhooks.listSubscriptions({}),
    allPages(
      io,
      (pageToken) => control.approvals.listApprovals({ pageSize, pageToken }),
      (page) =>
        page.approvals.filter(({ decisions }) => decisions.some((each) => each.approved && isThem(each.operator))),
    ),
    listAllOperators(control),
  ]);
  return {
    credentials,
    subscriptions: subscriptions.filter(({ createdBy }) => isThem(createdBy)),
    unattributedSubscriptions: subscriptions.filter(({ createdBy }) => createdBy === ""),
    approvals,
    operators: operators.filter(({ createdBy }) => isThem(createdBy)),
  };
}

function printSection<Item>(io: Io, heading: string, items: Item[], printSome: (some: Item[]) => void): void {
  if (items.length === 0) return;
  io.print(`\n${heading}`);
  printSome(items.slice(0, MAX_SHOWN));
  if (items.length > MAX_SHOWN) io.print(`and ${items.length - MAX_SHOWN} more; see --json`);
}

export function printLeftBehind(io: Io, left: LeftBehind): void {
  const { credentials, subscriptions, unattributedSubscriptions: unattributed, approvals, operators } = left;
  const printSubscriptions = (some: Subscription[]): void =>
    printTable(
      io.stdout,
      some.map(({ id, credentialId, role, url }) => [id, credentialId || (role && `role ${role}`), url]),
      ["id", "credential", "url"],
    );
  printSection(io, `They signed ${count(credentials.length, "live credential")}:`, credentials, (some) =>
    printCredentials(io, some),
  );
  printSection(io, `They made ${count(subscriptions.length, "subscription")}:`, subscriptions, printSubscriptions);
  printSection(
    io,
    `It is not known who made ${count(unattributed.length, "subscription")}, which this command leaves alone:`,
    unattributed,
    printSubscriptions,
  );
  printSection(
    io,
    `They approved ${count(approvals.length, "request")} that ${approvals.length === 1 ? "is" : "are"} still on record:`,
    approvals,
    (some) =>
      printTable(
        io.stdout,
        some.map(({ id, state, createTime, title }) => [
          id,
          state === ApprovalState.PENDING
            ? "pending; their approval no longer counts"
            : ApprovalState[state].toLowerCase(),
          relative(createTime),
          title,
        ]),
        ["id", "state", "asked", "request"],
      ),
  );
  printSection(
    io,
    `They created ${count(operators.length, "operator")}, and saw each token. This command leaves those alone:`,
    operators,
    (some) =>
      printTable(
        io.stdout,
        some.map(({ name, access, expireTime }) => [name, access, relative(expireTime)]),
        ["name", "access", "expires"],
      ),
  );
}

export const leftBehindJson = (left: LeftBehind): object => ({
  credentials: left.credentials.map((each) => messageToJson(CredentialInfoSchema, each)),
  subscriptions: left.subscriptions.map((each) => messageToJson(SubscriptionSchema, each)),
  unattributedSubscriptions: left.unattributedSubscriptions.map((each) => messageToJson(SubscriptionSchema, each)),
  approvals: left.approvals.map((each) => messageToJson(ApprovalSchema, each)),
  operators: left.operators.map((each) => messageToJson(OperatorSchema, each)),
});
