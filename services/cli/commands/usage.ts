import type { Command } from "commander";
import { addCommand, CONTROL_SETTINGS, withControl } from "../command.ts";
import { credentialFrom } from "../input/credential.ts";
import { once } from "../settings.ts";
import { print, say } from "../terminal.ts";
import { WrongCall } from "../wrong-call.ts";

export function addUsage(program: Command): void {
  addCommand(
    program,
    "usage",
    "show what a credential or role was used for, and the grants that would do",
    CONTROL_SETTINGS,
  )
    .argument("[credential]", "its id or its text")
    .option("--role <id>", "instead, all credentials of this role", once)
    .action((argument: string | undefined, { role }: { role?: string }, command: Command) =>
      withControl(command, async (control) => {
        const { credentials, api, format, json } = control;
        if ((argument === undefined) === !role) throw new WrongCall("give either a credential or --role.");
        const id = role ? undefined : await control.idOf(control, await credentialFrom(argument));
        const usage = await credentials.getUsage({ id, role });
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
        else say(`${id ?? role} has made no request of its own. Proxies report every two seconds.`);
        if (usage.suggestedGrants.length > 0) print(`\nSuggested grants: ${usage.suggestedGrants.join(", ")}`);
      }),
    );
}
