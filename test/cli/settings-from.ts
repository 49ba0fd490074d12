import { Command } from "commander";
import { addSettings } from "../../services/cli/settings/definitions.ts";
import { Settings } from "../../services/cli/settings/settings.ts";
import { testIo } from "../support/cli.ts";

/** The settings of a command that is run with these flags and variables. */
export function settingsFrom(args, environment = {}) {
  const program = new Command();
  addSettings(program);
  return Settings.load(testIo(environment), program.parse(args, { from: "user" }));
}
