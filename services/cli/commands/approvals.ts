import type { Command } from "commander";
import type { Approval } from "../../client/client.ts";
import { LIMITS } from "../../core/limits.ts";
import { addCommand, CONTROL_SETTINGS, type Control, examples, withControl } from "../command.ts";
import { confirm } from "../input/confirm.ts";
import { parseChoice, parseCount } from "../input/values.ts";
import type { Io } from "../io.ts";
import { choiceOption, once, withCsv } from "../settings/options.ts";
import { ExitStatus } from "../usage-error.ts";

const loadViews = (): Promise<typeof import("../output/approvals.ts")> => import("../output/approvals.ts");

const STATES = ["pending", "approved", "denied", "expired", "cancelled", "executed", "failed", "unknown", "all"];
const COMMENT = ["--comment <text>", "a note that the caller sees, and that is kept with the decision"] as const;

async function list(control: Control, flags: { state?: string; limit?: string; csv?: boolean }): Promise<void> {
  const { io, api, format } = control;
  const { state: asked = "pending", csv, limit = csv ? undefined : "100" } = flags;
  const json = control.json && !csv;
  const state = asked === "all" ? undefined : parseChoice("--state", asked, api.ApprovalState);
  const oldestFirst = state === api.ApprovalState.PENDING && !json && !csv;
  const approvals = await control.allPages(
    io,
    (pageToken) => control.approvals.listApprovals({ state, oldestFirst, pageToken }),
    (page) => page.approvals,
    limit === undefined ? undefined : parseCount("--limit", limit),
  );
  if (csv) (await import("../output/csv.ts")).startCsv(io, (await loadViews()).APPROVAL_COLUMNS)(approvals);
  else if (json) format.printMessage(io, api.ListApprovalsResponseSchema, { approvals });
  else if (approvals.length > 0) (await loadViews()).printApprovals(io, approvals);
  else
    io.say(
      state ? `no request is ${asked.toLowerCase()}. To see the others, add --state all.` : "no request is listed.",
    );
  if (!json && state !== api.ApprovalState.PENDING && state !== api.ApprovalState.APPROVED)
    io.say(
      `held requests are kept for ${LIMITS.approvalKeptDays} days after they end. Older ones are in the audit log.`,
    );
}

/** Repeating a decision succeeds, but the first may be that of someone who shares the token. */
function sayIfDecided(io: Io, held?: Approval): void {
  if (held?.decidedBy) io.say(`${held.decidedBy} had already made this decision, so this changed nothing.`);
}

async function approve(control: Control, id: string, flags: { comment?: string; yes?: boolean }): Promise<void> {
  const { io, approvals, api, format, json } = control;
  const { printRequest, printResult, waitForResult } = await loadViews();
  const { approval: held } = await approvals.getApproval({ id });
  if (held && !json) {
    printRequest(io, held);
    const isOpen = held.state === api.ApprovalState.PENDING && !held.obstacle;
    if (isOpen && io.stdin.isTTY && !flags.yes) await confirm(io, "Approve it?");
    io.print("");
  }
  await approvals.approveRequest({ id, comment: flags.comment, etag: held?.etag });
  sayIfDecided(io, held);
  const approval = await waitForResult(io, control, id);
  if (json) format.printMessage(io, api.ApproveRequestResponseSchema, { approval });
  else printResult(io, approval);
  if (approval.state === api.ApprovalState.PENDING) io.say("your approval is recorded. Nothing has been sent yet.");
  else if (approval.state !== api.ApprovalState.EXECUTED) throw new ExitStatus(1);
}

export function addApprovals(program: Command, io: Io): void {
  const group = addCommand(
    program,
    "approvals",
    "approve or deny requests that a rule or a budget has held",
    CONTROL_SETTINGS,
  );
  const addIdCommand = (name: string, description: string): Command =>
    addCommand(group, name, description, CONTROL_SETTINGS).argument("<id>", "the id of the held request, apr_…");

  withCsv(
    addCommand(
      group,
      "list",
      "list held requests, newest first; the table of pending ones starts with the oldest",
      CONTROL_SETTINGS,
    ),
  )
    .addOption(choiceOption("--state <state>", "show requests in this state, or else the pending ones", STATES))
    .option("--limit <count>", "show at most this many (default: 100, or all with --csv)", once)
    .action((flags, command: Command) => withControl(io, command, (control) => list(control, flags)));

  addIdCommand("show", "show a held request and its result").action((id: string, _flags, command: Command) =>
    withControl(io, command, async ({ approvals, api, format, json }) => {
      const found = await approvals.getApproval({ id });
      if (json || !found.approval) return format.printMessage(io, api.GetApprovalResponseSchema, found);
      const { printRequest, printResult } = await loadViews();
      printRequest(io, found.approval);
      io.print("");
      printResult(io, found.approval);
    }),
  );

  addIdCommand(
    "approve",
    "approve a request and wait for its result; exits with 1 unless Stripe carried it out, or it needs more approvals",
  )
    .option(...COMMENT, once)
    .option("--yes", "do not ask for confirmation")
    .addHelpText("after", examples("stripe-proxy approvals approve apr_… --comment 'ticket 4711'"))
    .action((id: string, flags, command: Command) =>
      withControl(io, command, (control) => approve(control, id, flags)),
    );

  addIdCommand("deny", "deny a request, so that it is never sent to Stripe")
    .option(...COMMENT, once)
    .action((id: string, { comment }: { comment?: string }, command: Command) =>
      withControl(io, command, async ({ approvals, api, format, json }) => {
        const { approval: held } = await approvals.getApproval({ id });
        const denied = await approvals.denyRequest({ id, comment, onlyIfPending: !held?.decidedBy });
        sayIfDecided(io, held);
        if (json) return format.printMessage(io, api.DenyRequestResponseSchema, denied);
        io.print(`Denied ${id}: ${denied.approval?.title}. Nothing was sent.`);
      }),
    );
}
