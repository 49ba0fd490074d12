import type { Command } from "commander";
import { addCommand, CONTROL_SETTINGS, examples, withControl } from "../command.ts";
import { parseDuration } from "../input/values.ts";
import { once } from "../settings.ts";
import { print, say } from "../terminal.ts";

export function addOperators(program: Command): void {
  const group = addCommand(program, "operators", "give people and programs tokens of their own", CONTROL_SETTINGS);

  addCommand(group, "create", "create an operator, and print its token once", CONTROL_SETTINGS)
    .argument("<name>", "how logs name it, such as an email address")
    .option(
      "--access <access>",
      "viewer reads; approver also decides approvals, pauses, resumes and revokes; admin does everything (default: viewer)",
      once,
    )
    .option("--ttl <duration>", "how long its token works, as in 90d (default: until it is deleted)", once)
    .addHelpText("after", examples("stripe-proxy operators create ana@example.com --access approver --ttl 90d"))
    .action((name: string, { access = "viewer", ttl }: { access?: string; ttl?: string }, command: Command) =>
      withControl(command, async ({ operators, api, format, json }) => {
        const created = await operators.createOperator({
          name,
          access,
          ttl: ttl === undefined ? undefined : parseDuration("--ttl", ttl),
        });
        if (json) return format.printMessage(api.CreateOperatorResponseSchema, created);
        const { operator, token } = created;
        print(token);
        const expiry = operator?.expireTime ? `expires ${format.relative(operator.expireTime)}` : "never expires";
        say(
          `created ${name} with ${operator?.access} access. The token is shown once, ${expiry}, and goes in STRIPE_PROXY_ADMIN_TOKEN.`,
        );
      }),
    );

  addCommand(group, "list", "list the operators", CONTROL_SETTINGS).action((_flags, command: Command) =>
    withControl(command, async (control) => {
      const { api, format, json } = control;
      const operators = await control.allPages(
        (pageToken) => control.operators.listOperators({ pageSize: 1000, pageToken }),
        (page) => page.operators,
      );
      if (json) return format.printMessage(api.ListOperatorsResponseSchema, { operators });
      if (operators.length === 0) return say("there are no operators. `stripe-proxy operators create NAME` makes one.");
      format.printTable(
        operators.map(({ name, access, createTime, createdBy, expireTime, unreadable }) =>
          unreadable
            ? [name, { text: "cannot be verified", style: "red" }, "", "", ""]
            : [name, access, format.relative(createTime), createdBy, format.relative(expireTime)],
        ),
        ["name", "access", "created", "by", "expires"],
      );
    }),
  );

  addCommand(group, "delete", "end an operator's token; the credentials that it signed stay", CONTROL_SETTINGS)
    .argument("<name>", "the operator")
    .action((name: string, _flags, command: Command) =>
      withControl(command, async ({ operators, api, format, json }) => {
        const deleted = await operators.deleteOperator({ name });
        if (json) return format.printMessage(api.DeleteOperatorResponseSchema, deleted);
        print(`Deleted ${name}. To see what it did, run \`stripe-proxy activity --actor ${name}\`.`);
        // Proxies take no operator's token, so only the store's part of the propagation matters.
        const problem = deleted.propagation?.storeProblem;
        if (problem) format.printWarnings([`A failover of Redis could undo this: ${problem} Run this again.`]);
      }),
    );
}
