import type { Command } from "commander";
import { addCommand, CONTROL_SETTINGS, examples, loadSettings } from "../command.ts";
import type { Io } from "../io.ts";

export function addConsole(program: Command, io: Io): void {
  addCommand(program, "console", "print a link that signs you in to the web console", [
    ...CONTROL_SETTINGS,
    "console-url",
  ])
    .addHelpText("after", examples("stripe-proxy console", "stripe-proxy console --admin-token-file operator.token"))
    .action(async (_flags, command: Command) => {
      const settings = await loadSettings(io, command);
      const url = await (await import("../control/console-link.ts")).consoleLink(settings);
      if (settings.json) return io.printJson({ url });
      io.print(url);
      io.say("open this link within a minute. It signs you in once.");
    });
}
