import type { Command } from "commander";
import type {
  AddressUsage,
  BudgetUsage,
  ShadowUsage,
  UnrecognizedCall,
} from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { callInWords, UNRECOGNIZED_ADVICE } from "../../core/usage/unrecognized.ts";
import { heldAndRefused, refusalInWords } from "../../core/words/refusals.ts";
import { addCommand, CONTROL_SETTINGS, type Control, examples, withControl } from "../command.ts";
import { credentialFrom } from "../input/credential.ts";
import type { Io } from "../io.ts";
import { once } from "../settings/options.ts";
import { UsageError } from "../usage-error.ts";

function printUnrecognized({ io, format }: Control, calls: readonly UnrecognizedCall[]): void {
  if (calls.length === 0) return;
  io.print(`\n${UNRECOGNIZED_ADVICE}:`);
  const rows = calls.map((call) => [
    callInWords(call),
    call.count.toLocaleString("en-US"),
    call.acceptedCount.toLocaleString("en-US"),
    call.grant,
  ]);
  format.printTable(io.stdout, rows, ["request", "calls", "accepted", "needs"]);
}

function printAddresses({ io, format }: Control, addresses: readonly AddressUsage[]): void {
  if (addresses.length === 0) return;
  io.print("");
  const rows = addresses.map(({ address, count, firstUsedTime, lastUsedTime }) => [
    address,
    count.toLocaleString("en-US"),
    format.relative(firstUsedTime),
    format.relative(lastUsedTime),
  ]);
  format.printTable(io.stdout, rows, ["used from", "calls", "first", "last"]);
}

async function printSpenders({ io, format }: Control, { budget, top }: BudgetUsage): Promise<void> {
  if (!budget || top.length === 0) return;
  const { amountInWords, budgetInWords } = await import("../../core/policy/budgets/wording.ts");
  io.print(`\nWho has used most of the budget '${budgetInWords(budget)}':`);
  const rows = top.map(({ spender, spent }) => [spender, amountInWords(budget, spent)]);
  format.printTable(io.stdout, rows, [budget.each, "used"]);
}

async function printShadow({ io, format }: Control, shadow: ShadowUsage): Promise<void> {
  io.print(`\nThe shadow ${(await import("../../core/words/shadow.ts")).trialInWords(shadow, Date.now())}`);
  const rows = shadow.refusals.map(({ operation, reason, count, lastTime, detail }) => [
    operation,
    count.toLocaleString("en-US"),
    format.relative(lastTime),
    refusalInWords({ reason, detail }),
  ]);
  if (rows.length > 0) format.printTable(io.stdout, rows, ["operation", "calls", "last", "why"]);
}

export function addUsage(program: Command, io: Io): void {
  addCommand(
    program,
    "usage",
    "show which operations a credential or role has used, and from where, and suggest grants",
    CONTROL_SETTINGS,
  )
    .argument("[credential]", "the credential or its id, or - for stdin")
    .option("--role <id>", "show the usage of all credentials of this role instead, and what its shadow found", once)
    .addHelpText("after", examples("stripe-proxy usage cred_…", "stripe-proxy usage --role support"))
    .action((argument: string | undefined, { role }: { role?: string }, command: Command) =>
      withControl(io, command, async (control) => {
        const { credentials, api, format, json } = control;
        if ((argument === undefined) === !role) throw new UsageError("give either a credential or --role.");
        const id = role ? undefined : await control.resolveId(control, await credentialFrom(io, argument));
        const usage = await credentials.getUsage({ id, role });
        if (json) return format.printMessage(io, api.GetUsageResponseSchema, usage);
        const rows = usage.operations.map((use) => {
          const { held, refused, reasons } = heldAndRefused(use);
          return [
            use.operation,
            use.allowedCount.toLocaleString("en-US"),
            { text: refused.toLocaleString("en-US"), style: refused > 0n ? ("red" as const) : undefined },
            format.relative(use.lastUsedTime),
            [...(held > 0n ? [`${held.toLocaleString("en-US")} held for approval.`] : []), ...reasons].join(" "),
          ];
        });
        if (rows.length > 0)
          format.printTable(io.stdout, rows, ["operation", "allowed", "refused", "last used", "reasons"]);
        else io.say(`${id ?? role} has made no request of its own yet. Usage takes about two seconds to appear.`);
        if (usage.suggestedGrants.length > 0) io.print(`\nSuggested grants: ${usage.suggestedGrants.join(", ")}`);
        printUnrecognized(control, usage.unrecognizedCalls);
        for (const budget of usage.budgets) await printSpenders(control, budget);
        if (usage.shadow) await printShadow(control, usage.shadow);
        printAddresses(control, usage.addresses);
      }),
    );
}
