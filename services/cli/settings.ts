// Each setting is a flag, STRIPE_PROXY_<FLAG> and a key in --config, and that is their order of rank.
import { type Command, InvalidArgumentError, Option } from "commander";
import { FieldError } from "../core/field-error.ts";
import { refuseComments } from "./input/comments.ts";
import { itemsOf, readText } from "./input/text.ts";
import { fieldsOf, listOf, textOf } from "./input/tree.ts";

interface Setting {
  /** How help names its value. Absent for a switch. */
  value?: string;
  help: string;
  default?: string;
  list?: boolean;
  /** It can also be read from the file that `<name>-file` gives. */
  secret?: boolean;
  /** What to do about a comment among its values, where removing it may not be enough. */
  commentAdvice?: string;
}

const SETTINGS = {
  stripekey: {
    value: "key",
    secret: true,
    help: "Stripe's secret key, for the tenant 'default' (or STRIPE_SECRET_KEY)",
  },
  secret: {
    value: "secret",
    secret: true,
    list: true,
    help: "signs and encrypts; repeat it to keep older ones (default: the Stripe key)",
    commentAdvice:
      "Earlier releases took comments for secrets, so it may have signed and encrypted, and whoever guesses it can act as the admin. " +
      "If no service has run with it, remove it. Otherwise move to a new secret: run " +
      '`STRIPE_PROXY_SECRET="$(cat NEW_FILE),$(paste -sd, OLD_FILE)" stripe-proxy reencrypt`, start with NEW_FILE, and reissue credentials. ' +
      "See 'Comments in files of secrets' in docs/operating.md.",
  },
  "admin-token": {
    value: "token",
    secret: true,
    help: "the control plane's bearer token, or for a command an operator's (default: derived from the secret)",
    commentAdvice:
      "Leave only the token. If this line was the token, make a new one with `openssl rand -hex 32`, and check the audit log for calls by 'admin'.",
  },
  "former-stripekey": {
    value: "key",
    secret: true,
    list: true,
    help: "a rolled Stripe key whose credentials stay valid; unsafe if it leaked",
  },
  "no-classic": { help: "refuse credentials in the format of coreos/stripe-proxy" },
  listen: { value: "address", default: ":9090", help: "where the data plane or the relay listens" },
  "control-listen": { value: "address", default: "127.0.0.1:9091", help: "where the control plane listens" },
  "control-url": { value: "url", default: "http://127.0.0.1:9091", help: "where commands find the control plane" },
  "metrics-listen": { value: "address", help: "serve Prometheus metrics here" },
  cert: { value: "file", help: "a TLS certificate chain, in PEM" },
  key: { value: "file", help: "its private key, in PEM" },
  "trusted-proxies": { value: "cidrs", list: true, help: "the load balancers whose X-Forwarded-For counts" },
  "proxy-protocol": { help: "take the client's address from the PROXY header (v1 or v2) of --trusted-proxies" },
  "keep-alive-timeout": {
    value: "duration",
    default: "620s",
    help: "how long an idle connection is kept; set it above your load balancer's",
  },
  uri: { value: "url", help: "Stripe's API; the next three follow it if it is set (default: https://api.stripe.com)" },
  "files-uri": { value: "url", help: "Stripe's host for files" },
  "connect-uri": { value: "url", help: "Stripe's host for OAuth" },
  "meter-events-uri": { value: "url", help: "Stripe's host for the meter event stream" },
  "upstream-timeout": { value: "duration", default: "75s", help: "the longest silence from Stripe" },
  "shutdown-delay": {
    value: "duration",
    default: "0s",
    help: "how long to serve on after SIGTERM, not ready, until the load balancer has noticed",
  },
  "drain-timeout": { value: "duration", default: "25s", help: "how long requests in flight get after that delay" },
  redis: { value: "url", secret: true, help: "redis://, rediss:// or redis+sentinel://" },
  "redis-prefix": { value: "name", default: "stripe-proxy", help: "keeps deployments apart in one Redis" },
  "data-dir": {
    value: "folder",
    help: "the embedded store, used without --redis (default: the user's state directory)",
  },
  "max-staleness": {
    value: "duration",
    default: "30s",
    help: "how long a proxy serves without the store, or 'off'; the same on every service",
  },
  "notify-url": {
    value: "url",
    secret: true,
    help: "gets a POST, as a Slack webhook takes it, when a request waits for approval or a budget refuses",
  },
  "no-console": { help: "do not serve the web console" },
  "console-url": {
    value: "url",
    help: "where people open the console, for the links in notifications and from `console`",
  },
  "activity-retention": { value: "duration", default: "30d", help: "how long activity is kept" },
  "activity-limit": {
    value: "count",
    default: "200000",
    help: "how many writes and changes activity keeps; 0 for none",
  },
} satisfies Record<string, Setting>;

export type SettingName = keyof typeof SETTINGS;
const TABLE = Object.entries<Setting>(SETTINGS);

/** One source of settings: for a name, its texts and where they stand. */
type Source = (name: string) => { where: string; texts: string[] } | undefined;

export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/** For a flag that takes one value. Letting the last one win could lift a restriction in silence. */
export function once(value: string, earlier: string | undefined): string {
  if (earlier !== undefined) throw new InvalidArgumentError("Give it once.");
  return value;
}

export function addSettings(program: Command): void {
  for (const [name, setting] of TABLE) {
    const help = setting.default ? `${setting.help} (default: ${setting.default})` : setting.help;
    const option = new Option(setting.value ? `--${name} <${setting.value}>` : `--${name}`, help);
    program.addOption(setting.value ? option.argParser(collect) : option);
    if (setting.secret) program.addOption(new Option(`--${name}-file <file>`).argParser(collect).hideHelp());
  }
  program
    .option("--config <file>", "a YAML file with these settings as keys")
    .option("--json", "print results as JSON");
}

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
    const variable = `STRIPE_PROXY_${name.toUpperCase().replaceAll("-", "_")}`;
    return environment[variable] ? { where: variable, texts: [environment[variable]] } : undefined;
  };
}

/** The variable that Stripe's own docs use. */
function usualKeySource(environment: NodeJS.ProcessEnv): Source {
  return (name) => {
    const variable = { stripekey: "STRIPE_SECRET_KEY", "stripekey-file": "STRIPE_SECRET_KEY_FILE" }[name];
    return variable && environment[variable] ? { where: variable, texts: [environment[variable]] } : undefined;
  };
}

async function fileSource(path: string): Promise<Source> {
  const { parseTree } = await import("./input/yaml.ts");
  const names = TABLE.flatMap(([name, { secret }]) => (secret ? [name, `${name}-file`] : [name]));
  const fields = fieldsOf(parseTree(path, readText("--config", path)), "the configuration", names);
  return (name) => {
    const tree = fields.get(name);
    return tree && { where: `${tree.where}: ${name}`, texts: listOf(tree).map((item) => textOf(item, name)) };
  };
}

export class Settings {
  private constructor(
    private readonly sources: readonly Source[],
    readonly json: boolean,
  ) {}

  static async load(program: Command): Promise<Settings> {
    const { config = process.env.STRIPE_PROXY_CONFIG || undefined, json = false } = program.opts();
    const file = config === undefined ? [] : [await fileSource(config)];
    return new Settings(
      [flagSource(program), environmentSource(process.env), usualKeySource(process.env), ...file],
      json,
    );
  }

  #find(name: SettingName): { where: string; texts: string[]; inFiles?: boolean } | undefined {
    for (const source of this.sources) {
      const [direct, file] = [source(name), (SETTINGS[name] as Setting).secret ? source(`${name}-file`) : undefined];
      if (direct && file) throw new FieldError(direct.where, `cannot go with ${file.where}. Keep one of them.`);
      if (file) return { ...file, inFiles: true };
      if (direct) return direct;
    }
    return undefined;
  }

  #read(name: SettingName): { where: string; texts: string[] } | undefined {
    const found = this.#find(name);
    const { secret, commentAdvice }: Setting = SETTINGS[name];
    if (!found || !secret) return found;
    const { where, inFiles } = found;
    const texts = inFiles ? found.texts.map((path) => readText(where, path)) : found.texts;
    // One line that is given directly is taken as it stands, so any text that has been a secret can still be given.
    for (const text of texts) if (inFiles || text.includes("\n")) refuseComments(where, text, commentAdvice);
    return { where, texts };
  }

  /** The files that a secret comes from, if any. */
  filesOf(name: SettingName): string[] {
    const found = this.#find(name);
    return found?.inFiles ? found.texts : [];
  }

  /** Each value of a setting, read by `parse`, which is told where the value stands. */
  all<Value>(name: SettingName, parse: (where: string, text: string) => Value): Value[] {
    const setting: Setting = SETTINGS[name];
    const { where, texts } = this.#read(name) ?? {
      where: `--${name}`,
      texts: setting.default ? [setting.default] : [],
    };
    if (texts.some((text) => itemsOf(text).length === 0)) throw new FieldError(where, "is empty.");
    const values = setting.list ? texts.flatMap(itemsOf) : texts.flatMap((text) => text.trim().split(/\s*\n\s*/));
    if (!setting.list && values.length > 1) throw new FieldError(where, "takes one value, and has several.");
    return values.map((text) => parse(where, text));
  }

  one<Value>(name: SettingName, parse: (where: string, text: string) => Value): Value | undefined {
    return this.all(name, parse)[0];
  }

  text(name: SettingName): string | undefined {
    return this.one(name, (_where, text) => text);
  }
}

/** The flags that matter to a command, for its help. */
export const flagsOf = (names: readonly SettingName[]): string[] => [
  ...names.map((name) => `--${name}`),
  "--config",
  "--json",
];
