import type { Command } from "commander";
import { classicId, signClassic } from "../../core/credential/classic.ts";
import { FieldError } from "../../core/field-error.ts";
import { addCommand, CONTROL_SETTINGS, examples, settingsOf, withControl } from "../command.ts";
import type { PolicyFlags } from "../input/policy.ts";
import { parseDuration, parseWhole } from "../input/values.ts";
import { missingKey, stripeKeyOf } from "../keys.ts";
import { collect, once } from "../settings.ts";
import { print, printJson, say } from "../terminal.ts";

interface Flags extends PolicyFlags {
  input?: string;
  name?: string;
  role?: string;
  tenant?: string;
  ttl?: string;
}

const READ_EVERYTHING = 1n;

const parseMask = (text: string): bigint =>
  parseWhole("--input", /^(0x[\da-f]+|0b[01]+)$/i.test(text) ? String(BigInt(text)) : text, 64);

async function signOffline(given: bigint | undefined, command: Command): Promise<void> {
  const mask = given ?? READ_EVERYTHING;
  const settings = await settingsOf(command);
  const stripeKey = stripeKeyOf(settings);
  if (!stripeKey) throw missingKey();
  const credential = signClassic(mask, stripeKey);
  if (settings.json) printJson({ credential, info: { id: classicId(mask, stripeKey) }, permissionMask: String(mask) });
  else print(credential);
  if (given === undefined)
    say("this classic credential reads everything and never expires. For a narrower one, give --grant.");
}

async function signNative(flags: Flags, permissionMask: bigint | undefined, command: Command): Promise<void> {
  for (const flag of ["tenant", "role"] as const)
    if (flags[flag] === "") throw new FieldError(`--${flag}`, "is empty.");
  const policy = await (await import("../input/policy.ts")).readPolicy(flags);
  const ttl = flags.ttl === undefined ? undefined : parseDuration("--ttl", flags.ttl);
  await withControl(command, async ({ credentials, api, format, json }) => {
    const signed = await credentials.signCredential({
      name: flags.name,
      role: flags.role,
      tenant: flags.tenant,
      policy,
      ttl,
      permissionMask,
    });
    for (const warning of signed.warnings) say(`warning: ${warning}`);
    if (json) return format.printMessage(api.SignCredentialResponseSchema, signed);
    print(signed.credential);
    say(
      `signed ${signed.info?.id}, which ${signed.info?.expireTime ? `expires ${format.relative(signed.info.expireTime)}` : "never expires"}. It is shown only this once.`,
    );
  });
}

export function addSign(program: Command): void {
  addCommand(program, "sign", "sign a credential; with no flag but --input, a classic one, offline", CONTROL_SETTINGS)
    .option("--role <id>", "the role to follow; any policy that is given binds as well", once)
    .option("--grant <grant>", "resource:action, as in customers:read; repeat it for more", collect)
    .option(
      "--ttl <duration>",
      "how long it lives, as in 90s, 1h or 7d (default: the role's max_ttl, or for ever)",
      once,
    )
    .option("--name <name>", "a label for people", once)
    .option("--tenant <id>", "whose Stripe key it uses (default: default)", once)
    .option("--policy <file>", "a policy in YAML or JSON; - for stdin", once)
    .option("--account <id>", "an account to act as: acct_…, platform or *", collect)
    .option("--destination <id>", "an account that it may pay: acct_… or none", collect)
    .option("--customer <id>", "confine it to this customer", once)
    .option("--budget <limits>", "kind, currency, max_per_request, max_total and window; see the example", collect)
    .option("--rate-limit <requests/duration>", "as in 100/1m", once)
    .option("--cidr <range>", "a client address that may use it", collect)
    .option("--redact <field>", "a field to hide in responses, or pii", collect)
    .option("--anonymize", "show only ids, enums, amounts, flags, times and the price list's text")
    .option("--min-api-version <version>", "the oldest Stripe-Version that it may use, as in 2025-03-31.basil", once)
    .option("--stamp <key=value>", "metadata for all that it creates", collect)
    .option("--can-delegate", "let it sign narrower children")
    .option("--input <mask>", "a permission mask of coreos/stripe-proxy (default: 1, which reads everything)", once)
    .addHelpText(
      "after",
      examples(
        "stripe-proxy sign --role support --name desk",
        "stripe-proxy sign --role portal --customer cus_123 --ttl 15m",
        "stripe-proxy sign --grant customers:read --ttl 1h --name reports",
        "stripe-proxy sign --grant refunds:create --budget kind=refunds,currency=usd,max_total=50000,window=1d",
        "stripe-proxy sign --policy support.yaml --ttl 7d",
        "stripe-proxy --stripekey sk_test_… sign --input 64",
      ),
    )
    .action(({ input, ...native }: Flags, command: Command) => {
      const mask = input === undefined ? undefined : parseMask(input);
      return Object.keys(native).length === 0 ? signOffline(mask, command) : signNative(native, mask, command);
    });
}
