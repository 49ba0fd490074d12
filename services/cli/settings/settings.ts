import type { Command } from "commander";
import { FieldError } from "../../core/validation/field-error.ts";
import { refuseComments } from "../input/comments.ts";
import { bareValue, withoutFence } from "../input/pasted.ts";
import { readText, splitItems } from "../input/text.ts";
import { parseBoolean } from "../input/values.ts";
import type { Io } from "../io.ts";
import { SETTINGS, type Setting, type SettingName } from "./definitions.ts";
import { loadSources, type Source } from "./sources.ts";

/** The settings of one run of a command. Each is read and checked when it is asked for. */
export class Settings {
  readonly json: boolean;

  private constructor(
    readonly io: Io,
    private readonly sources: readonly Source[],
  ) {
    this.json = this.one("json", parseBoolean) ?? false;
  }

  static async load(io: Io, program: Command): Promise<Settings> {
    return new Settings(io, await loadSources(io, program));
  }

  #find(name: SettingName): { where: string; texts: string[]; inFiles?: boolean } | undefined {
    for (const source of this.sources) {
      const [direct, file] = [source(name), (SETTINGS[name] as Setting).secret ? source(`${name}-file`) : undefined];
      if (direct && file)
        throw new FieldError(direct.where, `cannot be used together with ${file.where}. Remove one of them.`);
      if (file) return { ...file, inFiles: true };
      if (direct) return direct;
    }
    return undefined;
  }

  #read(name: SettingName): { where: string; texts: string[] } | undefined {
    const found = this.#find(name);
    const { secret, bare, commentAdvice }: Setting = SETTINGS[name];
    if (!found || !secret) return found;
    const { where, inFiles } = found;
    const texts = inFiles ? found.texts.map((path) => readText(this.io, where, path)) : found.texts;
    // A single line in a flag or variable is not checked for comments, so that any existing secret can still be given.
    for (const text of texts) if (inFiles || text.includes("\n")) refuseComments(where, text, commentAdvice);
    return { where, texts: bare ? texts.map(withoutFence) : texts };
  }

  /** The files that a secret comes from, if any. */
  secretFiles(name: SettingName): string[] {
    const found = this.#find(name);
    return found?.inFiles ? found.texts : [];
  }

  /** Each value of a setting, read by `parse`, which is told where the value was given. */
  all<Value>(name: SettingName, parse: (where: string, text: string) => Value): Value[] {
    const setting: Setting = SETTINGS[name];
    const { where, texts } = this.#read(name) ?? {
      where: `--${name}`,
      texts: setting.default ? [setting.default] : [],
    };
    if (texts.some((text) => splitItems(text).length === 0))
      throw new FieldError(where, "is empty. Give it a value, or leave it out.");
    const values = setting.list ? texts.flatMap(splitItems) : texts.flatMap((text) => text.trim().split(/\s*\n\s*/));
    if (!setting.list && values.length > 1)
      throw new FieldError(where, "takes one value, but has several. Keep only one, on a single line.");
    return values.map((text) => parse(where, setting.bare ? bareValue(text) : text));
  }

  one<Value>(name: SettingName, parse: (where: string, text: string) => Value): Value | undefined {
    return this.all(name, parse)[0];
  }

  text(name: SettingName): string | undefined {
    return this.one(name, (_where, text) => text);
  }
}
