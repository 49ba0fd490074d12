// The places that settings come from.
import type { Command } from "commander";
import { readText } from "../input/text.ts";
import { asList, readFields, readScalar, type Tree } from "../input/tree.ts";
import type { Io } from "../io.ts";
import { SETTING_ENTRIES } from "./definitions.ts";
import { optionValue, variableName } from "./options.ts";

/** Looks up a setting by name. Returns its values, and where they were given, for error messages. */
export type Source = (name: string) => { where: string; texts: string[] } | undefined;

function flagSource(program: Command): Source {
  return (name) => {
    const key = program.options.find(({ long }) => long === `--${name}`)?.attributeName() ?? "";
    if (program.getOptionValueSource(key) !== "cli") return undefined;
    const value = program.getOptionValue(key);
    return { where: `--${name}`, texts: Array.isArray(value) ? value : ["true"] };
  };
}

function environmentSource(environment: NodeJS.ProcessEnv): Source {
  return (name) => {
    const variable = variableName(name);
    return environment[variable] ? { where: variable, texts: [environment[variable]] } : undefined;
  };
}

/** The variable that Stripe's own docs use. */
function stripeKeyVariableSource(environment: NodeJS.ProcessEnv): Source {
  return (name) => {
    const variable = { stripekey: "STRIPE_SECRET_KEY", "stripekey-file": "STRIPE_SECRET_KEY_FILE" }[name];
    return variable && environment[variable] ? { where: variable, texts: [environment[variable]] } : undefined;
  };
}

async function fileSource(io: Io, where: string, path: string): Promise<Source> {
  const { parseTree } = await import("../input/yaml.ts");
  const names = SETTING_ENTRIES.flatMap(([name, { secret }]) => (secret ? [name, `${name}-file`] : [name]));
  const text = readText(io, where, path);
  const read = (repair: boolean): Map<string, Tree> =>
    readFields(parseTree(path, text, { repair }), "the configuration", names);
  const fields = read(true);
  try {
    // Keep curly quotes in a secret as written: changing the secret would invalidate all that it signed.
    const secret = read(false).get("secret");
    if (secret && asList(secret).length === asList(fields.get("secret") as Tree).length) fields.set("secret", secret);
  } catch {
    // The file parses only after repair, so no service has run with the unrepaired secret.
  }
  return (name) => {
    const tree = fields.get(name);
    return tree && { where: `${tree.where}: ${name}`, texts: asList(tree).map((item) => readScalar(item, name)) };
  };
}

/** In order of precedence: flags, the environment, then the --config file. */
export async function loadSources(io: Io, program: Command): Promise<Source[]> {
  const config = optionValue(io, program, "config");
  const file = config ? [await fileSource(io, config.where, config.text)] : [];
  return [flagSource(program), environmentSource(io.env), stripeKeyVariableSource(io.env), ...file];
}
