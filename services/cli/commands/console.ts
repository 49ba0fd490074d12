import type { Command } from "commander";
import { addCommand, CONTROL_SETTINGS, examples, settingsOf } from "../command.ts";
import { print, printJson, say } from "../output/terminal.ts";

export function addConsole(program: Command): void {
  addCommand(program, "console", "print a link that signs you in to the web console", [
    ...CONTROL_SETTINGS,
    "console-url",
  ])
    .addHelpText("after", examples("stripe-proxy console", "stripe-proxy console --admin-token-file operator.token"))
    .action(async (_flags, command: Command) => {
      const settings = await settingsOf(command);
      const url = await (await import("../control/console-link.ts")).consoleLink(settings);
      if (settings.json) return printJson({ url });
      print(url);
      say("open this link within a minute. It signs you in once.");
    });
}
