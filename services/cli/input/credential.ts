import type { Io } from "../io.ts";
import { UsageError } from "../usage-error.ts";
import { bareValue } from "./pasted.ts";
import { readInput } from "./text.ts";

export const isId = (text: string): boolean => text.startsWith("cred_");

/** A credential or its id: from the argument, or from stdin for `-` or none, which keeps it out of the shell's history. */
export async function credentialFrom(io: Io, argument: string | undefined): Promise<string> {
  const text = bareValue(
    argument !== undefined && argument !== "-" ? argument : await readInput(io, "credential", "-"),
  );
  if (text === "") throw new UsageError("the credential is missing. Give it as an argument or on stdin.");
  if (!text.includes("_"))
    throw new UsageError(
      "this is neither a credential nor a cred_… id. To find an id, run `stripe-proxy list --name NAME`.",
    );
  return text;
}
