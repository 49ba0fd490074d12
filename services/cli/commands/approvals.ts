import type { Command } from "commander";
import { addCommand, CONTROL_SETTINGS, type Control, examples, withControl } from "../command.ts";
import { confirm } from "../input/confirm.ts";
import { parseChoice, parseCount } from "../input/values.ts";
import { print, say } from "../output/terminal.ts";
import { choiceOption, once } from "../settings/options.ts";

const loadViews = (): Promise<typeof import("../output/approvals.ts")> => import("../output/approvals.ts");

const STATES = ["pending", "approved", "denied", "expired", "cancelled", "executed", "failed", "unknown", "all"];
const COMMENT = ["--comment <text>", "a note that the caller sees, and that is kept with the decision"] as const;

async function list(control: Control, flags: { state?: string; limit?: string }): Promise<void> {
  const { api, format, json } = control;
  const { state: asked = "pending", limit = "100" } = flags;
  const state = asked === "all" ? undefined : parseChoice("--state", asked, api.ApprovalState);
  const approvals = await control.allPages(
    (pageToken) => control.approvals.listApprovals({ state, pageToken }),
    (page) => page.approvals,
    parseCount("--limit", limit),
  );
  if (json) format.printMessage(api.ListApprovalsResponseSchema, { approvals });
  else if (approvals.length > 0) (await loadViews()).printApprovals(approvals);
  else
    say(
      state
        ? `no request is ${asked.toLowerCase()}. To see the others, add --state all.`
        : "no request has been held for approval.",
    );
}

async function approve(control: Control, id: string, flags: { comment?: string; yes?: boolean }): Promise<void> {
  const { approvals, api, format, json } = control;
  const { printRequest, printResult, resultOf } = await loadViews();
  const { approval: held } = await approvals.getApproval({ id });
  if (held && !json) {
    printRequest(held);
    if (held.state === api.ApprovalState.PENDING && process.stdin.isTTY && !flags.yes) await confirm("Approve it?");
    print("");
  }
  await approvals.approveRequest({ id, comment: flags.comment });
  const approval = await resultOf(control, id);
  if (json) format.printMessage(api.ApproveRequestResponseSchema, { approval });
  else printResult(approval);
  if (approval.state !== api.ApprovalState.EXECUTED) process.exitCode = 1;
}

export function addApprovals(program: Command): void {
  const group = addCommand(program, "approvals", "approve or deny requests that a rule has held", CONTROL_SETTINGS);
  const about = (name: string, description: string): Command =>
    addCommand(group, name, description, CONTROL_SETTINGS).argument("<id>", "the id of the held request, apr_…");

  addCommand(group, "list", "list held requests, newest first", CONTROL_SETTINGS)
    .addOption(choiceOption("--state <state>", "show requests in this state, or else the pending ones", STATES))
    .option("--limit <count>", "show at most this many (default: 100)", once)
    .action((flags, command: Command) => withControl(command, (control) => list(control, flags)));

  about("show", "show a held request and its result").action((id: string, _flags, command: Command) =>
    withControl(command, async ({ approvals, api, format, json }) => {
      const found = await approvals.getApproval({ id });
      if (json || !found.approval) return format.printMessage(api.GetApprovalResponseSchema, found);
      const { printRequest, printResult } = await loadViews();
      printRequest(found.approval);
      print("");
      printResult(found.approval);
    }),
  );

  about("approve", "approve a request and wait for its result; exits with 1 unless Stripe carried it out")
    .option(...COMMENT, once)
    .option("--yes", "do not ask for confirmation")
    .addHelpText("after", examples("stripe-proxy approvals approve apr_… --comment 'ticket 4711'"))
    .action((id: string, flags, command: Command) => withControl(command, (control) => approve(control, id, flags)));

  about("deny", "deny a request, so that it is never sent to Stripe")
    .option(...COMMENT, once)
    .action((id: string, { comment }: { comment?: string }, command: Command) =>
      withControl(command, async ({ approvals, api, format, json }) => {
        const denied = await approvals.denyRequest({ id, comment });
        if (json) return format.printMessage(api.DenyRequestResponseSchema, denied);
        print(`Denied ${id}: ${denied.approval?.title}. Nothing was sent.`);
      }),
    );
}
