#!/usr/bin/env node
import { CommanderError } from "commander";
import { FieldError } from "../core/validation/field-error.ts";
import { say } from "./output/terminal.ts";
import { createProgram } from "./program.ts";
import { UsageError } from "./usage-error.ts";
import { version } from "./version.ts";

const EXIT = { failed: 1, wrongCall: 2 };
const FLUSH_WAIT_MS = 200;

// A reader that leaves, as `head` does, is no error. The audit log and `backup` see to their own writes.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

try {
  await createProgram(version).parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT.wrongCall;
  } else {
    say((error as Error).message);
    process.exitCode = error instanceof FieldError || error instanceof UsageError ? EXIT.wrongCall : EXIT.failed;
  }
}

// Once all output is written, no socket that a library has left open may keep the process alive.
process.stdout.write("", () => setTimeout(() => process.exit(), FLUSH_WAIT_MS).unref());
