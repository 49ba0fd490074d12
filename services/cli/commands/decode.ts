import type { Command } from "commander";
import { addCommand, CONTROL_SETTINGS, examples, withControl } from "../command.ts";
import { credentialFrom, isId } from "../input/credential.ts";
import type { Io } from "../io.ts";

export function addDecode(program: Command, io: Io): void {
  addCommand(program, "decode", "show a credential's policy, state and spending", CONTROL_SETTINGS)
    .argument("[credential]", "the credential or its id (default: read from stdin)")
    .addHelpText("after", examples("stripe-proxy decode cred_…", "stripe-proxy decode < credential.txt"))
    .action(async (argument: string | undefined, _flags, command: Command) => {
      const text = await credentialFrom(io, argument);
      await withControl(io, command, async ({ credentials, api, format, json }) => {
        const decoded = isId(text) ? undefined : await credentials.decodeCredential({ credential: text });
        // Spending comes with the credential's stored record, which a valid credential may lack.
        const recorded =
          decoded && !decoded.info?.policy?.budgets.length
            ? undefined
            : await credentials.getCredential({ id: decoded?.info?.id ?? text }).catch((error) => {
                if (!decoded) throw error;
                io.say(`what it has spent cannot be shown, but its budgets still apply. ${error.rawMessage}`);
                return undefined;
              });
        const info = decoded?.info ?? recorded?.info;
        const { changes = [], pauses = [] } = decoded ?? recorded ?? {};
        const found = { budgets: recorded?.budgets ?? [], changes, pauses };
        if (json) format.printMessage(io, api.GetCredentialResponseSchema, { info, ...found });
        else if (info) (await import("../output/policy.ts")).printInfo(io, info, found);
      });
    });
}
