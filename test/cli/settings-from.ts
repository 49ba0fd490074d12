import { Command } from "commander";
import { onTestFinished, vi } from "vitest";
import { addSettings, Settings } from "../../services/cli/settings/settings.ts";

/** The settings of a command that is run with these flags, and with no variables of ours but these. */
export function settingsFrom(args, environment = {}) {
  onTestFinished(() => vi.unstubAllEnvs());
  for (const name of Object.keys(process.env)) if (name.startsWith("STRIPE_")) vi.stubEnv(name, undefined);
  for (const [name, value] of Object.entries(environment)) vi.stubEnv(name, value);
  const program = new Command();
  addSettings(program);
  return Settings.load(program.parse(args, { from: "user" }));
}
