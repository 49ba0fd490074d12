import type { Command } from "commander";
import { LIMITS } from "../../core/limits.ts";
import { addCommand, CONTROL_SETTINGS, examples, withControl } from "../command.ts";
import { parseChoice, parseCount, parseDuration } from "../input/values.ts";
import type { Io } from "../io.ts";
import { choiceOption, once } from "../settings/options.ts";

type Flags = Partial<Record<"role" | "tenant" | "state" | "parent" | "name" | "unusedFor" | "limit", string>> & {
  exchanged?: boolean;
};

export function addList(program: Command, io: Io): void {
  addCommand(program, "list", "list credentials, newest first", CONTROL_SETTINGS)
    .option("--role <id>", "show only this role's credentials", once)
    .option("--tenant <id>", "show only this tenant's credentials", once)
    .addOption(
      choiceOption("--state <state>", "show only those in this state", ["active", "paused", "expired", "revoked"]),
    )
    .option("--parent <id>", "show only the credentials that this credential signed", once)
    .option("--name <name>", "show only those with this name", once)
    .option(
      "--unused-for <duration>",
      "show only active ones that were neither signed nor used for this long, such as 30d",
      once,
    )
    .option(
      "--exchanged",
      "show the credentials that workloads got from `login` or ExchangeToken, which are otherwise left out",
    )
    .option("--limit <count>", "show at most this many (default: all)", once)
    .addHelpText(
      "after",
      examples("stripe-proxy list --role support --state active", "stripe-proxy list --unused-for 30d"),
    )
    .action((flags: Flags, command: Command) =>
      withControl(io, command, async ({ credentials, api, format, allPages, json }) => {
        const unusedFor = flags.unusedFor === undefined ? undefined : parseDuration("--unused-for", flags.unusedFor);
        const state =
          parseChoice("--state", flags.state, api.CredentialState) ?? (unusedFor && api.CredentialState.ACTIVE);
        const limit = flags.limit === undefined ? Number.POSITIVE_INFINITY : parseCount("--limit", flags.limit);
        const filters = {
          role: flags.role,
          tenant: flags.tenant,
          parentId: flags.parent,
          name: flags.name,
          exchanged: flags.exchanged,
          state,
          unusedFor,
          pageSize: Math.min(limit, LIMITS.pageSize),
        };
        const items = await allPages(
          io,
          (pageToken) => credentials.listCredentials({ ...filters, pageToken }),
          (page) => page.credentials,
          limit,
        );
        if (json) return format.printMessage(io, api.ListCredentialsResponseSchema, { credentials: items });
        if (items.length === 0)
          return io.say(
            `no credentials match.${flags.exchanged ? "" : " To see those from `login`, add --exchanged."}`,
          );
        format.printTable(
          io.stdout,
          items.map((info) => [
            info.id,
            info.name,
            info.tenant,
            format.stateCell(info.state),
            info.state === api.CredentialState.REVOKED ? "" : format.relative(info.expireTime),
            format.relative(info.lastUsedTime),
            info.role ? `role ${info.role}` : format.summarizeGrants(info.policy?.grants),
          ]),
          ["id", "name", "tenant", "state", "expires", "last used", "grants"],
        );
      }),
    );
}
