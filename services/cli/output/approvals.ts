// Approvals in a terminal. What the caller wrote stands in quotes under a heading of its own, so it cannot pass for ours.
import { setTimeout as sleep } from "node:timers/promises";
import { Code, ConnectError } from "@connectrpc/connect";
import { type Approval, ApprovalState, type Clients } from "../../client/client.ts";
import { RUN_MS } from "../../core/approvals/approval.ts";
import { printable, spelledOut } from "../../core/text.ts";
import { SECOND_MS } from "../../core/time.ts";
import { relative } from "./format.ts";
import { type Cell, printFields, printTable } from "./table.ts";
import { paint, print, type Style, say } from "./terminal.ts";

const POLL_MS = 200;
const PATIENCE_MS = 5 * SECOND_MS;

const STYLES: Partial<Record<ApprovalState, Style>> = {
  [ApprovalState.PENDING]: "yellow",
  [ApprovalState.EXECUTED]: "green",
  [ApprovalState.FAILED]: "red",
  [ApprovalState.UNKNOWN]: "red",
};

const stateCell = ({ state }: Approval): Cell => ({ text: ApprovalState[state].toLowerCase(), style: STYLES[state] });

const quoted = (text: string): string => spelledOut(JSON.stringify(text));

export function printApprovals(approvals: readonly Approval[]): void {
  printTable(
    approvals.map((approval) => {
      const { id, createTime, role, credentialId, repeatOf, title, detail } = approval;
      const what = `${repeatOf && "Again: "}${title || detail}`;
      return [id, stateCell(approval), relative(createTime, ""), role || credentialId, what];
    }),
    ["id", "state", "asked", "by", "request"],
  );
}

export function printRequest(approval: Approval): void {
  const { id, title, summary, repeatOf, credentialId, credentialName, rules, method, path, parameters } = approval;
  if (repeatOf) print(paint("yellow", printable(summary.slice(0, summary.indexOf(title)).trim())));
  print(paint("bold", printable(title || id)));
  if (!title) return;
  printFields([
    ["id", id],
    ["asked", relative(approval.createTime)],
    ["by", credentialName ? `${credentialId}, named ${quoted(credentialName)}` : credentialId],
    ["role", approval.role],
    ["tenant", `${approval.tenant}, ${approval.livemode ? "live" : "test"} mode`],
    ["as", approval.account],
    ["held by", rules.map(quoted).join(", ")],
    ["operation", approval.operation],
    ["also needs", approval.alsoNeeds.join(", ")],
  ]);
  print(`\n${paint("dim", "The caller wrote:")}`);
  print(`  | ${method} ${quoted(path.split("?")[0] as string)}`);
  for (const { name, value } of parameters)
    print(`  | ${/^[\w[\]-]+$/.test(name) ? name : quoted(name)} = ${quoted(value)}`);
}

export function printResult(approval: Approval): void {
  const { state, decidedBy, comment, status, response } = approval;
  printFields([
    ["state", stateCell(approval)],
    ["why", approval.detail],
    ["expires", state === ApprovalState.PENDING ? relative(approval.expireTime) : ""],
    ["decided", decidedBy && `${relative(approval.decideTime)} by ${decidedBy}`],
    ["comment", comment && quoted(comment)],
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
  print(`\n${paint("dim", "Stripe answered:")}`);
  for (const line of response.trimEnd().split("\n")) print(`  | ${printable(line)}`);
}

/** Waits until it is no longer `APPROVED`, which is five minutes at most. A control plane may restart meanwhile. */
export async function resultOf({ approvals }: Clients, id: string): Promise<Approval> {
  const startedAtMs = performance.now();
  for (let hasSaid = false; ; await sleep(hasSaid ? SECOND_MS : POLL_MS)) {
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
    if (waitedMs < PATIENCE_MS || hasSaid) continue;
    hasSaid = true;
    say(`${id} is approved, and still waits for a data plane or for Stripe. Stopping this does not cancel it.`);
  }
}
