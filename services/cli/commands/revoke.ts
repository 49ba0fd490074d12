import type { Command } from "commander";
import { addCommand, CONTROL_SETTINGS, withControl } from "../command.ts";
import { credentialFrom, isId } from "../input/credential.ts";
import { once } from "../settings.ts";
import { WrongCall } from "../wrong-call.ts";

export function addRevoke(program: Command): void {
  addCommand(program, "revoke", "end a credential and its descendants, for good", CONTROL_SETTINGS)
    .argument("[credential]", "its id or its text (default: from stdin)")
    .option("--tenant <id>", "instead, end all that this tenant has issued", once)
    .option("--reason <text>", "why, for the audit log", once)
    .action(
      async (
        argument: string | undefined,
        { tenant, reason }: { tenant?: string; reason?: string },
        command: Command,
      ) => {
        if (tenant !== undefined && argument !== undefined)
          throw new WrongCall("give a credential or --tenant, not both.");
        const text = tenant === undefined ? await credentialFrom(argument) : "";
        await withControl(command, async ({ credentials, api, format, json }) => {
          if (tenant !== undefined) {
            const ended = await credentials.revokeTenantCredentials({ tenant, reason });
            if (json) format.printMessage(api.RevokeTenantCredentialsResponseSchema, ended);
            else format.printPropagation(`Revoked all credentials of ${tenant}.`, ended.propagation);
            return;
          }
          const revoked = await credentials.revokeCredential({
            reason,
            ...(isId(text) ? { id: text } : { credential: text }),
          });
          if (json) format.printMessage(api.RevokeCredentialResponseSchema, revoked);
          else
            format.printPropagation(
              `Revoked ${revoked.info?.id}${revoked.info?.policy ? "" : ", of which there is no record"}.`,
              revoked.propagation,
            );
        });
      },
    );
}
