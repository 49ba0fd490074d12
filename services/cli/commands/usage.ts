import type { Command } from "commander";
import { addCommand, CONTROL_SETTINGS, withControl } from "../command.ts";
import { print, say } from "../terminal.ts";

export function addUsage(program: Command): void {
  addCommand(program, "usage", "show what a credential was used for, and the grants that would do", CONTROL_SETTINGS)
    .argument("<id>", "the credential's id")
    .action((id: string, _flags, command: Command) =>
      withControl(command, async ({ credentials, api, format, json }) => {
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
