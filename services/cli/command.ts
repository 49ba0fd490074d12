import type { Command } from "commander";
import type { Clients } from "../client/client.ts";
import { flagsOf, type SettingName, Settings } from "./settings.ts";

export const CONTROL_SETTINGS: SettingName[] = ["control-url", "admin-token", "secret", "stripekey"];

const rootOf = (command: Command): Command => (command.parent ? rootOf(command.parent) : command);

/** Adds a command whose help shows the settings that matter to it. All settings are accepted everywhere. */
export function addCommand(parent: Command, usage: string, description: string, uses: readonly SettingName[]): Command {
  const flags = flagsOf(uses);
  const visibleGlobalOptions = (): Command["options"][number][] =>
    rootOf(parent).options.filter(({ long }) => flags.includes(long ?? ""));
  return parent
    .command(usage)
    .description(description)
    .configureHelp({ showGlobalOptions: true, visibleGlobalOptions });
}

export const settingsOf = (command: Command): Promise<Settings> => Settings.load(rootOf(command));

export interface Control extends Clients, Omit<typeof import("./control.ts"), "withClients"> {
  json: boolean;
}

/** For a command that calls the control plane. The RPC code loads only now, so that `--help` stays quick. */
export async function withControl(command: Command, work: (control: Control) => Promise<void>): Promise<void> {
  const settings = await settingsOf(command);
  const { withClients, ...tools } = await import("./control.ts");
  await withClients(settings, (clients) => work({ ...clients, ...tools, json: settings.json }));
}

export const examples = (...lines: string[]): string => `\nExamples:\n${lines.map((line) => `  ${line}`).join("\n")}`;
