import type { Command } from "commander";
import { ACCESSES } from "../../core/state/kinds/operator.ts";
import { addCommand, CONTROL_SETTINGS, examples, withControl } from "../command.ts";
import type { Io } from "../io.ts";
import { choiceOption, collect, readTtl, ttlOption } from "../settings/options.ts";

export function addOperators(program: Command, io: Io): void {
  const group = addCommand(
    program,
    "operators",
    "give each person or program its own token for the control plane",
    CONTROL_SETTINGS,
  );

  addCommand(group, "create", "create an operator and print its token, which is shown only once", CONTROL_SETTINGS)
    .argument("<name>", "the name to show in logs, such as an email address")
    .addOption(
      choiceOption(
        "--access <access>",
        "a viewer, the default, can only read; a reviewer can also approve and deny held requests; an approver can also pause, resume and revoke; an admin can do everything",
        ACCESSES,
      ),
    )
    .option("--group <name>", "a group that `approvers` can name as group:NAME; repeat it for more", collect)
    .addOption(ttlOption("how long until the token expires, such as 90d (default: never)"))
    .addHelpText(
      "after",
      examples("stripe-proxy operators create ana@example.com --access reviewer --group finance --ttl 90d"),
    )
    .action(
      (name: string, { access = "viewer", group: groups }: { access?: string; group?: string[] }, command: Command) =>
        withControl(io, command, async ({ operators, api, format, json }) => {
          const created = await operators.createOperator({ name, access, groups, ttl: readTtl(io, command) });
          if (json) return format.printMessage(io, api.CreateOperatorResponseSchema, created);
          const { operator, token } = created;
          io.print(token);
          const expiry = operator?.expireTime ? `expires ${format.relative(operator.expireTime)}` : "never expires";
          io.say(
            `created ${name} with ${operator?.access} access. The token ${expiry}, and is shown only once. To use it, set STRIPE_PROXY_ADMIN_TOKEN.`,
          );
        }),
    );

  addCommand(group, "list", "list the operators", CONTROL_SETTINGS).action((_flags, command: Command) =>
    withControl(io, command, async (control) => {
      const { api, format, json } = control;
      const operators = await (await import("../control/lists.ts")).listAllOperators(control);
      if (json) return format.printMessage(io, api.ListOperatorsResponseSchema, { operators });
      if (operators.length === 0)
        return io.say("there are no operators. To add one, run `stripe-proxy operators create NAME`.");
      const hasSso = operators.some(({ lastSignIn }) => lastSignIn);
      const titles = ["name", "access", "created", "by", "expires", ...(hasSso ? ["last SSO sign-in"] : []), "groups"];
      format.printTable(
        io.stdout,
        operators.map(
          ({ name, access, createTime, createdBy, expireTime, groups, lastSignIn, ssoOnly, unreadable }) => {
            if (unreadable) return [name, { text: "cannot be verified", style: "red" }, ...titles.slice(2).fill("")];
            const token = ssoOnly ? ["SSO", "no token"] : [createdBy, format.relative(expireTime)];
            const signIn = lastSignIn ? `${format.relative(lastSignIn.time)}, as ${lastSignIn.access}` : "never";
            return [
              name,
              access,
              format.relative(createTime),
              ...token,
              ...(hasSso ? [signIn] : []),
              groups.join(", "),
            ];
          },
        ),
        titles,
      );
    }),
  );

  addCommand(
    group,
    "delete",
    "delete an operator, show what they leave behind, and offer to revoke that",
    CONTROL_SETTINGS,
  )
    .argument("<name>", "the operator's name")
    .option("--revoke", "also revoke the credentials that they signed, and delete the subscriptions that they made")
    .option("--yes", "ask nothing; without --revoke, what they leave behind keeps working")
    .addHelpText("after", examples("stripe-proxy operators delete ana@example.com --revoke --yes"))
    .action((name: string, flags, command: Command) =>
      withControl(io, command, async (control) =>
        (await import("./operators/delete.ts")).deleteOperator(control, name, flags),
      ),
    );
}
