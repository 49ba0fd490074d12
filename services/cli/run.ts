// Runs a command on the streams and variables that it is given. Only main.ts takes them from the process.
import { CommanderError } from "commander";
import { FieldError } from "../core/validation/field-error.ts";
import { createIo, type Host } from "./io.ts";
import { createProgram } from "./program.ts";
import { ExitStatus, UsageError } from "./usage-error.ts";

const EXIT = { ok: 0, failed: 1, usage: 2 };

/** Runs one command, and returns its exit status. Runs share no state, so several can be under way in one process. */
export async function runCli(args: readonly string[], host: Host): Promise<number> {
  const io = createIo(host);
  // A reader that leaves, as `head` does, is no error. The audit log and `backup` handle their own write errors.
  for (const stream of [io.stdout, io.stderr]) stream.on("error", () => {});
  try {
    await createProgram(io).parseAsync(args, { from: "user" });
    return EXIT.ok;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : EXIT.usage;
    if (error instanceof ExitStatus) {
      if (error.message) io.say(error.message);
      return error.status;
    }
    io.say((error as Error).message);
    return error instanceof FieldError || error instanceof UsageError ? EXIT.usage : EXIT.failed;
  }
}
