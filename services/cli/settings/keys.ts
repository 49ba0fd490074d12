import type { GateSettings } from "../../core/access/gate.ts";
import { looksNative } from "../../core/credential/native.ts";
import { checkStripeKey } from "../../core/credential/stripe-key.ts";
import { TOKEN_PREFIX } from "../../core/state/kinds/operator.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import { hasComment, SEE_COMMENTS } from "../input/comments.ts";
import { bareValue } from "../input/pasted.ts";
import { parseBoolean } from "../input/values.ts";
import type { SettingName } from "./definitions.ts";
import type { Settings } from "./settings.ts";

/** Anyone with one credential can guess at the secret offline. */
const MIN_SECRET_CHARS = 16;
const WRAPPED = /^(export )?[A-Z_]*SECRET[A-Z_]*=.|^["'“‘].*["'”’]$/;

/** A command accepts these in --admin-token, but a server must not take one as its admin token. */
const isOperatorTokenOrCredential = (text: string): boolean => text.startsWith(TOKEN_PREFIX) || looksNative(text);

export const KEY_SETTINGS: SettingName[] = ["stripekey", "secret", "former-stripekey", "no-classic"];

export const missingKey = (): FieldError =>
  new FieldError(
    "--stripekey",
    "no Stripe key was given. Set STRIPE_SECRET_KEY, or give --stripekey or --stripekey-file.",
  );

function stripeKey(where: string, text: string): string {
  checkStripeKey(where, text);
  return text;
}

function strongSecret(where: string, text: string): string {
  if (text.length < MIN_SECRET_CHARS)
    throw new FieldError(
      where,
      `needs at least ${MIN_SECRET_CHARS} characters. To make a good one, run \`openssl rand -hex 32\`.`,
    );
  return text;
}

export const readStripeKey = (settings: Settings): string | undefined => settings.one("stripekey", stripeKey);

export function readKeys(settings: Settings): GateSettings {
  const keys = {
    stripeKey: readStripeKey(settings),
    secrets: settings.all("secret", strongSecret),
    formerStripeKeys: settings.all("former-stripekey", stripeKey),
    acceptClassic: !settings.one("no-classic", parseBoolean),
  };
  if (!keys.stripeKey && keys.secrets.length === 0) throw missingKey();
  return keys;
}

/** Warns of secrets that look like a mistake but may be in use: quoted text, a comment, or a heading. */
export function secretWarnings({ secrets }: GateSettings): string[] {
  return secrets.flatMap((secret, index) => {
    const which = `secret ${index + 1} of ${secrets.length}`;
    if (WRAPPED.test(secret))
      return `${which} is in quotes or starts with NAME=. That counts as part of the secret, so write it the same way everywhere.`;
    return hasComment(secret, true) || (secrets.length > 1 && /\s/.test(secret))
      ? `${which} looks like a comment or a heading, and whoever guesses it can act as the admin. ${SEE_COMMENTS}`
      : [];
  });
}

/** A sentence for the end of an error, if the token looks like a line of a script or a `.env` file. */
export const wrappedTokenHint = (token: string | undefined): string =>
  // The `=` at the end of base64 is no assignment.
  token === undefined || bareValue(token) === token || /^[^="']+=+$/.test(token)
    ? ""
    : " The token is in quotes or starts with NAME= or Bearer, and that counts as part of it. Keep only the token.";

/** A server requires a strong token. A client command sends any token, and the server checks it. */
export function givenAdminToken(settings: Settings, serving = false): string | undefined {
  return settings.one("admin-token", (where, given) => {
    // An admin token may be any text, quotes included.
    const text = isOperatorTokenOrCredential(bareValue(given)) ? bareValue(given) : given;
    if (!/^[!-~]+$/.test(text))
      throw new FieldError(where, `may have only ASCII characters, and no spaces.${wrappedTokenHint(text)}`);
    if (serving && isOperatorTokenOrCredential(text))
      throw new FieldError(
        where,
        "is an operator's token or a credential, and a server would make it the admin token. Unset it before you start the server.",
      );
    return serving ? strongSecret(where, text) : text;
  });
}

export async function resolveAdminToken(settings: Settings): Promise<string> {
  const given = givenAdminToken(settings);
  if (given) return given;
  if (!settings.text("stripekey") && !settings.text("secret"))
    throw new FieldError(
      "--admin-token",
      "is missing. Set the STRIPE_SECRET_KEY or --secret that the server runs with, or give the token itself.",
    );
  const { Keyring } = await import("../../core/credential/keyring.ts");
  return new Keyring(readKeys(settings)).adminTokens[0] as string;
}
