import type { Command } from "commander";
import { addCommand, CONTROL_SETTINGS, withControl } from "../command.ts";
import { parseChoice, parseDuration, parseWhole } from "../input/values.ts";
import { once } from "../settings.ts";
import { say } from "../terminal.ts";

type Flags = Partial<Record<"role" | "tenant" | "state" | "parent" | "name" | "unusedFor" | "limit", string>> & {
  exchanged?: boolean;
};

export function addList(program: Command): void {
  addCommand(program, "list", "list credentials, the newest first", CONTROL_SETTINGS)
    .option("--role <id>", "only this role's", once)
    .option("--tenant <id>", "only this tenant's", once)
    .option("--state <state>", "active, paused, expired or revoked", once)
    .option("--parent <id>", "only this credential's children", once)
    .option("--name <name>", "only those with this name", once)
    .option(
      "--unused-for <duration>",
      "only active ones that were neither signed nor used in this time, as in 30d",
      once,
    )
    .option("--exchanged", "those that `login` or ExchangeToken made, which are otherwise left out")
    .option("--limit <count>", "the most to show (default: all)", once)
    .action((flags: Flags, command: Command) =>
      withControl(command, async ({ credentials, api, format, allPages, json }) => {
        const unusedFor = flags.unusedFor === undefined ? undefined : parseDuration("--unused-for", flags.unusedFor);
        const state =
          parseChoice("--state", flags.state, api.CredentialState) ?? (unusedFor && api.CredentialState.ACTIVE);
        const limit =
          flags.limit === undefined ? Number.POSITIVE_INFINITY : Number(parseWhole("--limit", flags.limit, 32));
        const filters = {
          role: flags.role,
          tenant: flags.tenant,
          parentId: flags.parent,
          name: flags.name,
          exchanged: flags.exchanged,
          state,
          unusedFor,
          pageSize: Math.min(limit, 1000),
        };
        const items = await allPages(
          (pageToken) => credentials.listCredentials({ ...filters, pageToken }),
          (page) => page.credentials,
          limit,
        );
        if (json) return format.printMessage(api.ListCredentialsResponseSchema, { credentials: items });
        if (items.length === 0)
          return say(`no credentials match.${flags.exchanged ? "" : " For those of workloads, add --exchanged."}`);
        format.printTable(
          items.map((info) => [
            info.id,
            info.name,
            info.tenant,
            format.stateCell(info.state),
            info.state === api.CredentialState.REVOKED ? "" : format.relative(info.expireTime),
            format.relative(info.lastUsedTime),
            info.role ? `role ${info.role}` : format.briefly(info.policy?.grants),
          ]),
          ["id", "name", "tenant", "state", "expires", "last used", "grants"],
        );
      }),
    );
}
