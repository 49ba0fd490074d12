// Approvals in a terminal. The caller's text is quoted under its own heading, so that it cannot be mistaken for ours.

import { setTimeout as sleep } from "node:timers/promises";
import { Code, ConnectError } from "@connectrpc/connect";
import { type Approval, ApprovalState, type Clients } from "../../client/client.ts";
import { RUN_MS } from "../../core/approvals/approval.ts";
import { printable, spelledOut } from "../../core/text.ts";
import { SECOND_MS } from "../../core/time.ts";
import { approverNames } from "../../core/words/approvals.ts";
import { failureInWords } from "../../core/words/refusals.ts";
import type { Io } from "../io.ts";
import type { Columns } from "./csv.ts";
import { relative } from "./format.ts";
import { type Cell, printFields, printTable } from "./table.ts";
import { paint, type Style } from "./terminal.ts";

const POLL_MS = 200;
const NOTICE_AFTER_MS = 5 * SECOND_MS;

const STYLES: Partial<Record<ApprovalState, Style>> = {
  [ApprovalState.PENDING]: "yellow",
  [ApprovalState.EXECUTED]: "green",
  [ApprovalState.FAILED]: "red",
  [ApprovalState.UNKNOWN]: "red",
};

const stateCell = ({ state }: Approval): Cell => ({ text: ApprovalState[state].toLowerCase(), style: STYLES[state] });

const quoted = (text: string): string => spelledOut(JSON.stringify(text));

export function printApprovals(io: Io, approvals: readonly Approval[]): void {
  const showsNeeded = approvals.some(({ stillNeeded }) => stillNeeded);
  printTable(
    io.stdout,
    approvals.map((approval) => {
      const { id, createTime, role, credentialId, repeatOf, title, detail, stillNeeded } = approval;
      const what = `${repeatOf && "Again: "}${title || detail}`;
      return [
        id,
        stateCell(approval),
        relative(createTime, ""),
        role || credentialId,
        what,
        ...(showsNeeded ? [stillNeeded] : []),
      ];
    }),
    ["id", "state", "asked", "by", "request", ...(showsNeeded ? ["needs"] : [])],
  );
}

export const APPROVAL_COLUMNS: Columns<Approval> = {
  id: ({ id }) => id,
  state: ({ state }) => ApprovalState[state].toLowerCase(),
  create_time: ({ createTime }) => createTime,
  title: ({ title }) => title,
  operation: ({ operation }) => operation,
  amount: ({ amount }) => amount,
  currency: ({ currency }) => currency,
  credential_id: ({ credentialId }) => credentialId,
  credential_name: ({ credentialName }) => credentialName,
  role: ({ role }) => role,
  tenant: ({ tenant }) => tenant,
  account: ({ account }) => account,
  held_by: ({ rules, budgets }) => [...rules, ...budgets.map(({ description }) => description)].join(" | "),
  approved_by: (approval) => approverNames(approval).join(" | "),
  still_needed: ({ stillNeeded }) => stillNeeded,
  decided_by: ({ decidedBy }) => decidedBy,
  decide_time: ({ decideTime }) => decideTime,
  comment: ({ comment }) => comment,
  status: ({ status }) => status || undefined,
  request_id: ({ requestId }) => requestId,
  detail: ({ detail }) => detail,
  caller_note: ({ note }) => note,
};

export function printRequest(io: Io, approval: Approval): void {
  const { id, title, summary, repeatOf, credentialId, credentialName, rules, method, path, parameters } = approval;
  if (repeatOf) io.print(paint(io.stdout, "yellow", printable(summary.slice(0, summary.indexOf(title)).trim())));
  io.print(paint(io.stdout, "bold", printable(title || id)));
  if (!title) return;
  printFields(io.stdout, [
    ["id", id],
    ["asked", relative(approval.createTime)],
    ["by", credentialName ? `${credentialId}, named ${quoted(credentialName)}` : credentialId],
    ["role", approval.role],
    ["tenant", `${approval.tenant}, ${approval.livemode ? "live" : "test"} mode`],
    ["as", approval.account],
    ["held by", rules.map(quoted).join(", ")],
    ...approval.budgets.flatMap(({ description, detail }): [string, string][] => [
      ["held by", `the budget: ${description}`],
      ["", detail],
    ]),
    ...approval.otherBudgets.flatMap(({ description, detail }): [string, string][] => [
      ["budget", description],
      ["", detail],
    ]),
    ["operation", approval.operation],
    ["also needs", approval.alsoNeeds.join(", ")],
  ]);
  io.print(`\n${paint(io.stdout, "dim", "The caller wrote:")}`);
  io.print(`  | ${method} ${quoted(path.split("?")[0] as string)}`);
  for (const { name, value } of parameters)
    io.print(`  | ${/^[\w[\]-]+$/.test(name) ? name : quoted(name)} = ${quoted(value)}`);
  if (approval.note) io.print(`\n${paint(io.stdout, "dim", "The caller's note:")}\n  | ${quoted(approval.note)}`);
}

function decisionInWords({
  operator,
  approved,
  comment,
  time,
  ignored,
}: Approval["decisions"][number]): [string, string] {
  const remarks = `${comment && `: ${quoted(comment)}`}${ignored ? " (no longer counts: the operator was deleted)" : ""}`;
  return [approved ? "approved" : "denied", `${relative(time)} by ${operator}${remarks}`];
}

export function printResult(io: Io, approval: Approval): void {
  const { state, decidedBy, comment, decisions, status, response } = approval;
  const decided: [string, string][] =
    decidedBy && decisions.length < 2
      ? [
          ["decided", `${relative(approval.decideTime)} by ${decidedBy}`],
          ["comment", comment && quoted(comment)],
        ]
      : decisions.map(decisionInWords);
  printFields(io.stdout, [
    ["state", stateCell(approval)],
    ["why", failureInWords(approval.detail)],
    ["blocked", approval.obstacle],
    ["expires", state === ApprovalState.PENDING ? relative(approval.expireTime) : ""],
    ...decided,
    ["needs", approval.stillNeeded],
    ["status", status ? String(status) : ""],
    ["request", approval.requestId],
    [
      "look for",
      state === ApprovalState.UNKNOWN && approval.idempotencyKey
        ? `the idempotency key ${quoted(approval.idempotencyKey)} in Stripe's request logs`
        : "",
    ],
  ]);
  if (!response) return;
  io.print(`\n${paint(io.stdout, "dim", "Stripe answered:")}`);
  for (const line of response.trimEnd().split("\n")) io.print(`  | ${printable(line)}`);
}

/** Polls until the state is no longer `APPROVED`, which lasts while Stripe is out of reach. A control plane may restart meanwhile. */
export async function waitForResult(io: Io, { approvals }: Clients, id: string): Promise<Approval> {
  const startedAtMs = performance.now();
  for (let hasWarned = false; ; await sleep(hasWarned ? SECOND_MS : POLL_MS)) {
    const waitedMs = performance.now() - startedAtMs;
    const approval = await approvals.getApproval({ id }).then(
      (found) => found.approval,
      (error) => {
        const { code, rawMessage } = ConnectError.from(error);
        if ([Code.Unavailable, Code.Aborted].includes(code) && waitedMs < RUN_MS) return undefined;
        throw new Error(`${id} is approved, but its result could not be read: ${rawMessage}`);
      },
    );
    if (approval && approval.state !== ApprovalState.APPROVED) return approval;
    if (waitedMs < NOTICE_AFTER_MS || hasWarned) continue;
    hasWarned = true;
    io.say(`${id} is approved, and still waits for a data plane or for Stripe. Stopping this does not cancel it.`);
  }
}
