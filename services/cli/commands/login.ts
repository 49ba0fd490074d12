import type { Command } from "commander";
import { addCommand, examples, settingsOf } from "../command.ts";
import type { LoginFlags } from "../login.ts";
import { once } from "../settings.ts";

export function addLogin(program: Command): void {
  addCommand(program, "login", "trade a workload's own token for a role's credential; needs no secret", ["control-url"])
    .requiredOption("--role <id>", "a role that trusts the token", once)
    .option("--token-file <file>", "the token; - for stdin (default in GitHub Actions: the job's)", once)
    .option("--audience <text>", "the audience to ask GitHub Actions for (default: stripe-proxy)", once)
    .option("--ttl <duration>", "how long the credential lives, within the role's max_ttl (default: 15m)", once)
    .option("--write <file>", "keep running, and keep a working credential in this file", once)
    .addHelpText(
      "after",
      examples(
        "stripe-proxy login --role billing --token-file /var/run/secrets/stripe-proxy/token",
        "stripe-proxy login --role billing --token-file token --write /run/stripe/credential",
      ),
    )
    .action(async (flags: LoginFlags, command: Command) =>
      (await import("../login.ts")).login(await settingsOf(command), flags),
    );
}
