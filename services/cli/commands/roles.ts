import type { Command } from "commander";
import { printable } from "../../core/text.ts";
import { addCommand, CONTROL_SETTINGS, examples, loadSettings, withControl } from "../command.ts";
import { confirm } from "../input/confirm.ts";
import type { Io } from "../io.ts";
import { once } from "../settings/options.ts";

const loadLists = (): Promise<typeof import("../control/lists.ts")> => import("../control/lists.ts");

const TEST_FORMAT = `
A test expects allow or a reason. It may also have body, headers, objects,
customer and times:

  tests:
    - { role: support, request: GET /v1/payouts, expect: grant_missing }`;

export function addRoles(program: Command, io: Io): void {
  const group = addCommand(
    program,
    "roles",
    "list, show, test, suggest, export or delete roles; to change them, use `apply`",
    CONTROL_SETTINGS,
  );

  addCommand(group, "list", "list the roles", CONTROL_SETTINGS).action((_flags, command: Command) =>
    withControl(io, command, async (control) => {
      const { api, format, json } = control;
      const roles = await (await loadLists()).listAllRoles(control);
      if (json) return format.printMessage(io, api.ListRolesResponseSchema, { roles });
      if (roles.length === 0) return io.say("there are no roles. To create some, run `stripe-proxy apply FILE`.");
      format.printTable(
        io.stdout,
        roles.map(({ id, tenant, updateTime, policy, description, unreadable }) => [
          id,
          tenant,
          format.relative(updateTime, ""),
          format.summarizeGrants(policy?.grants),
          unreadable ? { text: "cannot be verified", style: "red" } : description,
        ]),
        ["id", "tenant", "changed", "grants", "description"],
      );
    }),
  );

  addCommand(group, "show", "show a role's policy and spending", CONTROL_SETTINGS)
    .argument("<id>", "the role's id")
    .action((id: string, _flags, command: Command) =>
      withControl(io, command, async ({ roles, api, format, json }) => {
        const { role, budgets } = await roles.getRole({ id });
        if (json) format.printMessage(io, api.GetRoleResponseSchema, { role, budgets });
        else if (role)
          format.printFields(io.stdout, [
            ["id", role.id],
            ["changed", format.relative(role.updateTime)],
            ["version", String(role.version)],
            ...(await import("../output/policy.ts")).roleFields(role, budgets),
          ]);
      }),
    );

  addCommand(group, "export", "print roles as YAML that `apply` accepts", CONTROL_SETTINGS)
    .argument("[id...]", "the roles to export (default: all)")
    .addHelpText("after", examples("stripe-proxy roles export > roles.yaml"))
    .action((ids: string[], _flags, command: Command) =>
      withControl(io, command, async (control) => {
        const { asYaml, roleFile } = await import("../../core/roles/file.ts");
        const found = await (ids.length === 0
          ? (await loadLists()).listAllRoles(control)
          : Promise.all(ids.map(async (id) => (await control.roles.getRole({ id })).role)));
        const roles = found.filter((role) => role !== undefined);
        // Leaving it out would make `apply --prune` delete it.
        const unreadable = roles.find((role) => role.unreadable);
        if (unreadable) throw new Error(`the role '${unreadable.id}' cannot be verified. See \`stripe-proxy status\`.`);
        if (control.json) io.printJson(roleFile(roles));
        else io.print(asYaml(roleFile(roles)));
      }),
    );

  addCommand(
    group,
    "suggest",
    "print a role's file with a `shadow` that allows only what it has used",
    CONTROL_SETTINGS,
  )
    .argument("<id>", "the role's id")
    .addHelpText("after", examples("stripe-proxy roles suggest checkout > suggested.yaml"))
    .action((id: string, _flags, command: Command) =>
      withControl(io, command, async (control) => (await import("./roles/suggest.ts")).suggestShadow(control, id)),
    );

  addCommand(group, "test", "run the `tests` of role files, with no server, key or network", [])
    .argument("<path...>", "YAML or JSON files with `roles:` and `tests:` keys, folders of such files, or - for stdin")
    .option("--shadow", "test each role that has a `shadow` as if that were its policy")
    .addHelpText("after", `${TEST_FORMAT}\n${examples("stripe-proxy roles test roles/")}`)
    .action(async (paths: string[], { shadow }: { shadow?: boolean }, command: Command) => {
      const { json } = await loadSettings(io, command);
      await (await import("./roles/test.ts")).testRoles(io, paths, { json, shadow });
    });

  addCommand(group, "delete", "delete a role, and revoke its credentials permanently", CONTROL_SETTINGS)
    .argument("<id>", "the role's id")
    .option("--reason <text>", "a reason to record in activity and the audit log", once)
    .option("--yes", "do not ask for confirmation")
    .action((id: string, { reason, yes }: { reason?: string; yes?: boolean }, command: Command) =>
      withControl(io, command, async (control) => {
        const { roles, api, format, json } = control;
        const { findReach, liveInWords, printReach } = await import("../control/reach.ts");
        const reach = await findReach(control, { role: id });
        const live = liveInWords(reach);
        let expectedVersion: bigint | undefined;
        if (!yes && io.stdin.isTTY) {
          // A role that cannot be read can still be deleted.
          expectedVersion = (await roles.getRole({ id }).catch(() => undefined))?.role?.version;
          printReach(control, reach, `This revokes ${live} of the role ${printable(id)}.`);
          await confirm(io, "This cannot be undone. Delete the role?");
        }
        const deleted = await roles.deleteRole({ id, reason, expectedVersion });
        if (json) format.printMessage(io, api.DeleteRoleResponseSchema, deleted);
        else format.printPropagation(io, `Deleted ${id}, and revoked ${live}.`, deleted.propagation);
      }),
    );
}
