import { type Command, Help, type HelpConfiguration, type Option } from "commander";
import type { Clients } from "../client/client.ts";
import type { Io } from "./io.ts";
import { messageLine } from "./output/terminal.ts";
import { isSetting, type SettingName } from "./settings/definitions.ts";
import { Settings } from "./settings/settings.ts";

export const CONTROL_SETTINGS: SettingName[] = ["control-url", "admin-token", "secret", "stripekey"];

const rootCommand = (command: Command): Command => (command.parent ? rootCommand(command.parent) : command);

export const commandPath = (command: Command): string =>
  `${command.parent ? `${commandPath(command.parent)} ` : ""}${command.name()}`;

/** Commander's own errors, in one line that says where to look. */
export function withPlainErrors(command: Command): Command {
  const outputError = (text: string, write: (text: string) => void): void => {
    const problem = text
      .trim()
      .replace(/^error: /, "")
      // The value of a mistyped flag may be a secret.
      .replace(/('--[\w-]+)=.*'/s, "$1'")
      .replace(/(?<![.)])$/, ".");
    const advice = problem.startsWith("too many arguments") ? " Put a value that has spaces in quotes." : "";
    write(messageLine(`${problem}${advice} See \`${commandPath(command)} --help\`.`));
  };
  return command.configureOutput({ outputError });
}

/** Help that lists only these settings, apart from the command's own options. All settings are accepted everywhere. */
export function helpShowing(uses: readonly SettingName[], always = ["config", "json"]): HelpConfiguration {
  const shown = [...uses, ...always];
  return {
    showGlobalOptions: true,
    visibleOptions: (command): Option[] =>
      new Help().visibleOptions(command).filter((option) => command.parent || !isSetting(option)),
    visibleGlobalOptions: (command): Option[] =>
      rootCommand(command).options.filter((option) => shown.includes(option.name())),
    subcommandTerm: (command): string => command.name(),
    styleTitle: (title): string => (title === "Global Options:" ? "Settings:" : title),
  };
}

export const addCommand = (parent: Command, name: string, description: string, uses: readonly SettingName[]): Command =>
  withPlainErrors(parent.command(name)).description(description).configureHelp(helpShowing(uses));

/** For a command that reads no setting, and has no JSON to print. */
export const addPlainCommand = (parent: Command, name: string, description: string): Command =>
  addCommand(parent, name, description, []).configureHelp(helpShowing([], []));

export const loadSettings = (io: Io, command: Command): Promise<Settings> => Settings.load(io, rootCommand(command));

export interface Control extends Clients, Omit<typeof import("./control/clients.ts"), "withClients"> {
  io: Io;
  json: boolean;
}

/** For a command that calls the control plane. The RPC code loads only now, so that `--help` stays quick. */
export async function withControl(io: Io, command: Command, work: (control: Control) => Promise<void>): Promise<void> {
  const settings = await loadSettings(io, command);
  const { withClients, ...tools } = await import("./control/clients.ts");
  await withClients(settings, (clients) => work({ ...clients, ...tools, io, json: settings.json }));
}

export const examples = (...lines: string[]): string => `\nExamples:\n${lines.map((line) => `  ${line}`).join("\n")}`;
