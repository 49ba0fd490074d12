import type { Command } from "commander";
import { addCommand, CONTROL_SETTINGS, withControl } from "../command.ts";
import { credentialFrom } from "../input/credential.ts";
import { print, say } from "../terminal.ts";

export function addUsage(program: Command): void {
  addCommand(program, "usage", "show what a credential was used for, and the grants that would do", CONTROL_SETTINGS)
    .argument("<credential>", "its id or its text")
    .action((argument: string, _flags, command: Command) =>
      withControl(command, async (control) => {
        const { credentials, api, format, json } = control;
        const id = await control.idOf(control, await credentialFrom(argument));
        const usage = await credentials.getUsage({ id });
        if (json) return format.printMessage(api.GetUsageResponseSchema, usage);
        const rows = usage.operations.map(({ operation, allowedCount, refusedCount, lastUsedTime, refusalReasons }) => [
          operation,
          allowedCount.toLocaleString("en-US"),
          { text: refusedCount.toLocaleString("en-US"), style: refusedCount > 0n ? ("red" as const) : undefined },
          format.relative(lastUsedTime),
          Object.entries(refusalReasons)
            .map(([reason, times]) => `${reason} (${times})`)
            .join(", "),
        ]);
        if (rows.length > 0) format.printTable(rows, ["operation", "allowed", "refused", "last used", "reasons"]);
        else say(`${id} has made no request of its own. Proxies report every two seconds.`);
        if (usage.suggestedGrants.length > 0) print(`\nSuggested grants: ${usage.suggestedGrants.join(", ")}`);
      }),
    );
}
