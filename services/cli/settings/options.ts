// The kinds of option that commands share.
import { type Command, InvalidArgumentError, Option } from "commander";
import { type DurationInit, parseDuration } from "../input/values.ts";
import { warn } from "../output/terminal.ts";

/** The variable that `mcp` reads its credential from, which other commands have no reason to warn of. */
export const CREDENTIAL_VARIABLE = "STRIPE_PROXY_CREDENTIAL";

export const variableOf = (name: string): string => `STRIPE_PROXY_${name.toUpperCase().replaceAll("-", "_")}`;

export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/** For a flag that takes one value. Letting the last one win could lift a restriction in silence. */
export function once(value: string, earlier: string | undefined): string {
  if (earlier !== undefined) throw new InvalidArgumentError("Give this option only once.");
  return value;
}

/** Help and completion list the choices. The command checks them itself, in any letter case. */
export const choiceOption = (flags: string, help: string, choices: readonly string[]): Option =>
  new Option(flags, help).choices(choices).argParser(once);

/** One of the few options that are variables too. None of them may choose what a command acts on. */
export function variableOption(flags: string, help: string): Option {
  const option = new Option(flags, help).argParser(once);
  return option.env(variableOf(option.name()));
}

/** The value of such an option, and where it came from. An empty variable counts as unset, as for a setting. */
export function givenTo(command: Command, name: string): { where: string; text: string } | undefined {
  const option = command.options.find((each) => each.name() === name) as Option;
  const text: string | undefined = command.getOptionValue(option.attributeName());
  if (command.getOptionValueSource(option.attributeName()) === "env")
    return text ? { where: variableOf(name), text } : undefined;
  return text === undefined ? undefined : { where: `--${name}`, text };
}

export const ttlOption = (help: string): Option => variableOption("--ttl <duration>", help);

export function ttlOf(command: Command): DurationInit | undefined {
  const given = givenTo(command, "ttl");
  return given && parseDuration(given.where, given.text);
}

/** Whoever sets STRIPE_PROXY_CUSTOMER expects a restriction, and must hear that there is none. */
export function warnOfIgnoredVariables(command: Command): void {
  for (const option of command.options) {
    const variable = variableOf(option.name());
    const isGiven = command.getOptionValueSource(option.attributeName()) === "cli";
    if (process.env[variable] && !option.envVar && !isGiven && variable !== CREDENTIAL_VARIABLE)
      warn(`${variable} is ignored. Give ${option.long} on the command line, or unset the variable.`);
  }
}
