import type { Command } from "commander";
import { addCommand, examples, loadSettings } from "../command.ts";
import type { Io } from "../io.ts";
import { once, readTtl, ttlOption } from "../settings/options.ts";
import type { LoginFlags } from "./login/login.ts";

export function addLogin(program: Command, io: Io): void {
  addCommand(program, "login", "exchange a workload's identity token (OIDC) for a credential; needs no secret", [
    "control-url",
  ])
    .requiredOption("--role <id>", "the role to get a credential for; it must trust the token", once)
    .option(
      "--token-file <file>",
      "the file with the token, or - for stdin (default in GitHub Actions: the job's token)",
      once,
    )
    .option("--audience <text>", "the audience to ask GitHub Actions for (default: stripe-proxy)", once)
    .addOption(ttlOption("how long until the credential expires, up to the role's max_ttl (default: 15m)"))
    .option("--write <file>", "keep running, and renew the credential in this file before it expires", once)
    .addHelpText(
      "after",
      examples(
        "stripe-proxy login --role billing --token-file /var/run/secrets/stripe-proxy/token",
        "stripe-proxy login --role billing --token-file token --write /run/stripe/credential",
      ),
    )
    .action(async (flags: LoginFlags, command: Command) =>
      (await import("./login/login.ts")).login(await loadSettings(io, command), flags, readTtl(io, command)),
    );
}
