import type { Command } from "commander";
import { addCommand, CONTROL_SETTINGS, examples, withControl } from "../command.ts";
import { credentialFrom, isId } from "../input/credential.ts";
import type { Io } from "../io.ts";
import { once } from "../settings/options.ts";
import { UsageError } from "../usage-error.ts";

export function addRevoke(program: Command, io: Io): void {
  addCommand(program, "revoke", "revoke a credential and its descendants permanently", CONTROL_SETTINGS)
    .argument("[credential]", "the credential or its id (default: read from stdin)")
    .option("--tenant <id>", "revoke all credentials of this tenant instead", once)
    .option("--reason <text>", "a reason to record in the audit log", once)
    .addHelpText(
      "after",
      examples("stripe-proxy revoke cred_… --reason 'leaked in a log'", "stripe-proxy revoke < credential.txt"),
    )
    .action(
      async (
        argument: string | undefined,
        { tenant, reason }: { tenant?: string; reason?: string },
        command: Command,
      ) => {
        if (tenant !== undefined && argument !== undefined)
          throw new UsageError("give a credential or --tenant, not both.");
        const text = tenant === undefined ? await credentialFrom(io, argument) : "";
        await withControl(io, command, async ({ credentials, api, format, json }) => {
          if (tenant !== undefined) {
            const ended = await credentials.revokeTenantCredentials({ tenant, reason });
            if (json) format.printMessage(io, api.RevokeTenantCredentialsResponseSchema, ended);
            else format.printPropagation(io, `Revoked all credentials of ${tenant}.`, ended.propagation);
            return;
          }
          const revoked = await credentials.revokeCredential({
            reason,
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
      },
    );
}
