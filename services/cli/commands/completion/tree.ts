// What can be typed after each command, read from the tree of commands.
import type { Argument, Command, Option } from "commander";
import { GRANTS } from "../../../core/catalog/grants.ts";

/** What to offer for a value. An empty list means that it is free text. */
export type Value = "file" | "grant" | readonly string[];

export interface Choice {
  word: string;
  help: string;
}

export interface Flag extends Choice {
  /** Absent for a switch. */
  value: Value | undefined;
}

export interface CommandNode {
  /** The commands that lead here, as in `/roles/show`. Empty for the top. */
  path: string;
  commands: Choice[];
  flags: Flag[];
  argument: Value;
}

export interface Completions {
  nodes: CommandNode[];
  /** The settings that take a value. They are accepted after any command, and before it. */
  settings: Flag[];
  grants: string[];
}

function valueNamed(name: string, choices: readonly string[] = []): Value {
  if (["file", "folder", "path"].includes(name)) return "file";
  return name === "grant" ? name : choices;
}

function toFlag({ long, description, flags, required, argChoices }: Option): Flag {
  const value = required ? valueNamed(/<(.*)>/.exec(flags)?.[1] ?? "", argChoices) : undefined;
  return { word: long as string, help: description, value };
}

const argumentValue = (first: Argument | undefined): Value => (first ? valueNamed(first.name(), first.argChoices) : []);

function listNodes(command: Command, path: string, settings: readonly Option[]): CommandNode[] {
  const help = Object.assign(command.createHelp(), { showGlobalOptions: true });
  const shown = help.visibleGlobalOptions(command);
  const files = settings.filter(({ long }) => shown.some((each) => long === `${each.long}-file`));
  const here: CommandNode = {
    path,
    commands: help.visibleCommands(command).map((each) => ({ word: each.name(), help: each.description() })),
    flags: [...help.visibleOptions(command), ...shown, ...files].map(toFlag),
    argument: argumentValue(command.registeredArguments[0]),
  };
  return [here, ...command.commands.flatMap((each) => listNodes(each, `${path}/${each.name()}`, settings))];
}

export function listCompletions(program: Command): Completions {
  return {
    nodes: listNodes(program, "", program.options),
    settings: program.options.map(toFlag).filter(({ value }) => value),
    // A wildcard needs quotes, and is short enough to type.
    grants: GRANTS.filter(({ name, operations }) => operations.length > 0 && !name.includes("*"))
      .map(({ name }) => name)
      .sort(),
  };
}
