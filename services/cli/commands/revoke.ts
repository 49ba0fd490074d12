import type { Command } from "commander";
import { listWithMore } from "../../core/words/numbers.ts";
import { addCommand, CONTROL_SETTINGS, type Control, examples, withControl } from "../command.ts";
import { credentialFrom, isId } from "../input/credential.ts";
import type { Io } from "../io.ts";
import { once } from "../settings/options.ts";
import { UsageError } from "../usage-error.ts";

interface Flags {
  tenant?: string;
  reason?: string;
  yes?: boolean;
}

async function warnOfTrusts(control: Control, tenant: string): Promise<void> {
  const roles = await (await import("../control/lists.ts")).listAllRoles(control);
  const open = roles.filter((role) => role.tenant === tenant && role.trusts.length > 0).map(({ id }) => id);
  if (open.length > 0)
    control.io.warn(
      `workloads and people can still sign in to ${listWithMore(open)}, also with tokens that they already have. To stop them, run \`stripe-proxy pause --tenant ${tenant}\`.`,
    );
}

export function addRevoke(program: Command, io: Io): void {
  addCommand(program, "revoke", "revoke a credential and its descendants permanently", CONTROL_SETTINGS)
    .argument("[credential]", "the credential or its id (default: read from stdin)")
    .option("--tenant <id>", "revoke all credentials of this tenant instead", once)
    .option("--reason <text>", "a reason to record in activity and the audit log", once)
    .option("--yes", "do not ask for confirmation before revoking more than one credential")
    .addHelpText(
      "after",
      examples("stripe-proxy revoke cred_… --reason 'leaked in a log'", "stripe-proxy revoke < credential.txt"),
    )
    .action(async (argument: string | undefined, { tenant, reason, yes }: Flags, command: Command) => {
      if (tenant !== undefined && argument !== undefined)
        throw new UsageError("give a credential or --tenant, not both.");
      const text = tenant === undefined ? await credentialFrom(io, argument) : "";
      await withControl(io, command, async (control) => {
        const { credentials, api, format, json } = control;
        const reach = !yes && io.stdin.isTTY ? await import("../control/reach.ts") : undefined;
        if (tenant !== undefined) {
          await reach?.confirmRevokingTenant(control, tenant, "Revoke them?");
          const ended = await credentials.revokeTenantCredentials({ tenant, reason });
          if (json) format.printMessage(io, api.RevokeTenantCredentialsResponseSchema, ended);
          else format.printPropagation(io, `Revoked all credentials of ${tenant}.`, ended.propagation);
          // The revocation has succeeded, whatever becomes of this.
          await warnOfTrusts(control, tenant).catch(() => {});
          return;
        }
        const expectedState = await reach?.confirmRevokingCredential(control, text);
        const revoked = await credentials.revokeCredential({
          reason,
          expectedState,
          ...(isId(text) ? { id: text } : { credential: text }),
        });
        if (json) format.printMessage(io, api.RevokeCredentialResponseSchema, revoked);
        else
          format.printPropagation(
            io,
            `Revoked ${revoked.info?.id}${revoked.info?.policy ? "" : ", of which there is no record"}.`,
            revoked.propagation,
          );
      });
    });
}
