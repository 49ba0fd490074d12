import type { Command } from "commander";
import { addCommand, CONTROL_SETTINGS, examples, withControl } from "../command.ts";
import { once } from "../settings.ts";

export function addActivity(program: Command): void {
  addCommand(program, "activity", "search writes, refusals and admin changes, the newest first", CONTROL_SETTINGS)
    .argument("[object]", "an id: of a Stripe object, account or request, or of a credential")
    .option("--credential <id>", "only this credential's, and changes to it", once)
    .option("--role <id>", "only this role's, and changes to it", once)
    .option("--tenant <id>", "only this tenant's", once)
    .option("--actor <name>", "only what this operator, or `admin`, did", once)
    .option("--operation <name>", "as in refunds:create, 'refunds:*' or SignCredential", once)
    .option("--refused", "only refusals")
    .option("--since <time>", "a duration before now or a date, as in 2h or 2026-03-01T09:00Z", once)
    .option("--until <time>", "the same, for the end", once)
    .option("--limit <count>", "the most to show (default: 100 as a table, otherwise all)", once)
    .option("--follow", "show the latest, the oldest first, and then each new one")
    .option("--csv", "print CSV that is safe to open in a spreadsheet")
    .addHelpText(
      "after",
      examples(
        "stripe-proxy activity ch_123",
        "stripe-proxy activity --role support --operation refunds:create --since 7d --csv > refunds.csv",
        "stripe-proxy activity --refused --follow",
      ),
    )
    .action((object: string | undefined, flags, command: Command) =>
      withControl(command, async (control) => (await import("../activity/search.ts")).search(control, object, flags)),
    );
}
