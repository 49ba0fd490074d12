#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { FieldError } from "../core/field-error.ts";
import { examples } from "./command.ts";
import { addActivity } from "./commands/activity.ts";
import { addAdminToken } from "./commands/admin-token.ts";
import { addApply } from "./commands/apply.ts";
import { addApprovals } from "./commands/approvals.ts";
import { addBackup } from "./commands/backup.ts";
import { addConsole } from "./commands/console.ts";
import { addDecode } from "./commands/decode.ts";
import { addExplain } from "./commands/explain.ts";
import { addGrants } from "./commands/grants.ts";
import { addList } from "./commands/list.ts";
import { addLogin } from "./commands/login.ts";
import { addMcp } from "./commands/mcp.ts";
import { addNarrow } from "./commands/narrow.ts";
import { addOperators } from "./commands/operators.ts";
import { addPause } from "./commands/pause.ts";
import { addReencrypt } from "./commands/reencrypt.ts";
import { addRestore } from "./commands/restore.ts";
import { addRevoke } from "./commands/revoke.ts";
import { addRoles } from "./commands/roles.ts";
import { addServers } from "./commands/serve.ts";
import { addSign } from "./commands/sign.ts";
import { addStatus } from "./commands/status.ts";
import { addTenants } from "./commands/tenants.ts";
import { addUsage } from "./commands/usage.ts";
import { addWebhooks } from "./commands/webhooks.ts";
import { addSettings } from "./settings.ts";
import { say } from "./terminal.ts";
import { version } from "./version.ts";
import { WrongCall } from "./wrong-call.ts";

const EXIT = { failed: 1, wrongCall: 2 };
const FLUSH_WAIT_MS = 200;

const program = new Command("stripe-proxy")
  .description("Keep your Stripe key in one place, and hand out restricted, revocable credentials.")
  .version(version)
  .exitOverride()
  // The value of a mistyped flag may be a secret.
  .configureOutput({
    outputError: (text) =>
      say(
        text
          .replace(/^error: /, "")
          .replace(/('--[\w-]+)=.*'/s, "$1'")
          .trim(),
      ),
  })
  .addHelpText(
    "after",
    "\nEach option is also STRIPE_PROXY_<OPTION>.\nSecrets can come from a file: --secret-file, STRIPE_PROXY_SECRET_FILE.",
  )
  .addHelpText(
    "after",
    examples(
      "STRIPE_SECRET_KEY=sk_test_… stripe-proxy serve",
      "stripe-proxy apply roles.yaml",
      "stripe-proxy sign --role support --name desk",
      "stripe-proxy sign --grant customers:read --ttl 1h --name reports",
    ),
  );
addSettings(program);
for (const add of [
  addServers,
  addApply,
  addRoles,
  addSign,
  addLogin,
  addDecode,
  addRevoke,
  addNarrow,
  addApprovals,
  addPause,
  addStatus,
  addConsole,
  addList,
  addActivity,
  addUsage,
  addExplain,
  addGrants,
  addMcp,
  addTenants,
  addWebhooks,
  addOperators,
  addAdminToken,
  addBackup,
  addRestore,
  addReencrypt,
])
  add(program);

// A reader that leaves, as `head` does, is no error. The audit log and `backup` see to their own writes.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT.wrongCall;
  } else {
    say((error as Error).message);
    process.exitCode = error instanceof FieldError || error instanceof WrongCall ? EXIT.wrongCall : EXIT.failed;
  }
}

// Once all output is written, no socket that a library has left open may keep the process alive.
process.stdout.write("", () => setTimeout(() => process.exit(), FLUSH_WAIT_MS).unref());
