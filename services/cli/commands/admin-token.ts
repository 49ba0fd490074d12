import type { Command } from "commander";
import { addCommand, examples, settingsOf } from "../command.ts";
import { print, printJson } from "../output/terminal.ts";
import { adminTokenOf } from "../settings/keys.ts";

export function addAdminToken(program: Command): void {
  addCommand(program, "admin-token", "print the admin token, for calling the control plane's API", [
    "admin-token",
    "secret",
    "stripekey",
  ])
    .addHelpText("after", examples("stripe-proxy admin-token --secret-file /run/secrets/proxy_secret"))
    .action(async (_flags, command: Command) => {
      const settings = await settingsOf(command);
      const adminToken = await adminTokenOf(settings);
      if (settings.json) printJson({ adminToken });
      else print(adminToken);
    });
}
