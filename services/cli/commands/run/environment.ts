// Keeps secrets out of the program's environment, whatever their variables are called.
import { looksClassic } from "../../../core/credential/classic.ts";
import { holdsStripeKey } from "../../../core/credential/stripe-key.ts";
import { SETTING_ENTRIES, type SettingName } from "../../settings/definitions.ts";
import type { Settings } from "../../settings/settings.ts";

/** Our own settings, which nobody is surprised to find gone. */
const SETTING = /^STRIPE_(PROXY_|SECRET_KEY(_FILE)?$)/;
const TOKEN = /sp(admin|op)_\w{16}/;
/** Shorter text can be part of any value by chance. */
const MIN_SECRET_CHARS = 12;

/** The secrets among our settings, from flags and files too. The address of a Redis is one only with a password. */
function secretSettings(settings: Settings): string[] {
  return SETTING_ENTRIES.filter(([, { secret }]) => secret).flatMap(([name]) => {
    try {
      return settings
        .all(name as SettingName, (_where, text) => text)
        .filter((text) => !/^redis[\w+]*:[^@]*$/.test(text));
    } catch {
      // A setting that this run does not use may be wrong, or in a file that it may not read.
      return [];
    }
  });
}

/** `removed` names the variables that the user may miss. */
export function programEnvironment(
  settings: Settings,
  others: readonly string[],
): { env: NodeJS.ProcessEnv; removed: string[] } {
  const secrets = [...secretSettings(settings), ...others].filter(({ length }) => length >= MIN_SECRET_CHARS);
  const isSecret = (value = ""): boolean =>
    holdsStripeKey(value) ||
    TOKEN.test(value) ||
    looksClassic(value.trim()) ||
    secrets.some((each) => value.includes(each));
  const entries = Object.entries(settings.io.env).filter(([name]) => !SETTING.test(name));
  return {
    env: Object.fromEntries(entries.filter(([, value]) => !isSecret(value))),
    removed: entries.flatMap(([name, value]) => (isSecret(value) ? name : [])),
  };
}
