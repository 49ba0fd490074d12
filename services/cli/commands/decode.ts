import type { Command } from "commander";
import { addCommand, CONTROL_SETTINGS, withControl } from "../command.ts";
import { credentialFrom, isId } from "../input/credential.ts";
import { say } from "../terminal.ts";

export function addDecode(program: Command): void {
  addCommand(program, "decode", "show what a credential holds, and what it has spent", CONTROL_SETTINGS)
    .argument("[credential]", "its text or its id (default: from stdin)")
    .action(async (argument: string | undefined, _flags, command: Command) => {
      const text = await credentialFrom(argument);
      await withControl(command, async ({ credentials, api, format, json }) => {
        const decoded = isId(text) ? undefined : await credentials.decodeCredential({ credential: text });
        // Only a record says what is spent, and a credential works without one.
        const recorded =
          decoded && !decoded.info?.policy?.budgets.length
            ? undefined
            : await credentials.getCredential({ id: decoded?.info?.id ?? text }).catch((error) => {
                if (!decoded) throw error;
                say(`What it has spent cannot be shown, though its budgets still count it. ${error.rawMessage}`);
                return undefined;
              });
        const info = decoded?.info ?? recorded?.info;
        if (json) format.printMessage(api.GetCredentialResponseSchema, { info, budgets: recorded?.budgets });
        else if (info) format.printInfo(info, recorded?.budgets);
      });
    });
}
