import type { Command } from "commander";
import { addCommand, CONTROL_SETTINGS, examples, withControl } from "../command.ts";
import type { Io } from "../io.ts";
import { once, withCsv } from "../settings/options.ts";

export function addActivity(program: Command, io: Io): void {
  withCsv(
    addCommand(
      program,
      "activity",
      "search the history of writes, refusals and admin changes, newest first",
      CONTROL_SETTINGS,
    ),
  )
    .argument(
      "[object]",
      "show only entries about this id: a Stripe object, account or request, a refusal's Request-Id, or a credential; a link to Stripe's Dashboard works too",
    )
    .option("--credential <id>", "show only this credential's requests, changes to it, and whatever stopped it", once)
    .option("--role <id>", "show only this role's requests, and changes to it", once)
    .option("--tenant <id>", "show only this tenant's activity", once)
    .option("--actor <name>", "show only what this operator, or `admin`, did", once)
    .option("--operation <name>", "show only this operation, such as refunds:create, refunds:* or SignCredential", once)
    .option(
      "--kind <kind>",
      "show only the refunds, transfers, payouts, credits or charges that were made, by any route",
      once,
    )
    .option(
      "--min-amount <amount>",
      "show only amounts of at least this many minor units, of any currency: 10000 is $100.00 or ¥10,000",
      once,
    )
    .option("--refused", "show only what was not carried out when it was asked for: refusals and holds")
    .option("--held", "show only requests that were held for approval, and how each ended")
    .option(
      "--since <time>",
      "start at this time: a duration before now, such as 2h, or a date, such as 2026-03-01 or 2026-03-01T09:00Z",
      once,
    )
    .option("--until <time>", "end just before this time, written as for --since; a date leaves that day out", once)
    .option("--limit <count>", "show at most this many entries (default: 100 in a table, otherwise all)", once)
    .option("--follow", "show the latest entries, oldest first, then keep printing new ones")
    .addHelpText(
      "after",
      examples(
        "stripe-proxy activity ch_123",
        "stripe-proxy activity --kind refunds --min-amount 10000 --since 30d --csv > refunds.csv",
        "stripe-proxy activity --refused --follow",
      ),
    )
    .action((object: string | undefined, flags, command: Command) =>
      withControl(io, command, async (control) =>
        (await import("./activity/search.ts")).search(control, object, flags),
      ),
    );
}
