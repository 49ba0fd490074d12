import type { Command } from "commander";
import { addCommand, settingsOf } from "../command.ts";
import { adminTokenOf } from "../keys.ts";
import { print, printJson } from "../terminal.ts";

export function addAdminToken(program: Command): void {
  addCommand(program, "admin-token", "print the control plane's admin token", [
    "admin-token",
    "secret",
    "stripekey",
  ]).action(async (_flags, command: Command) => {
    const settings = await settingsOf(command);
    const adminToken = await adminTokenOf(settings);
    if (settings.json) printJson({ adminToken });
    else print(adminToken);
  });
}
