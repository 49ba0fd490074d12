// What single sign-on leaves with a browser. Unlike a pass it holds no other secret, so whoever can seal it has rights.
import { decrypt, encrypt } from "../../core/credential/cipher.ts";
import type { Plane } from "../context.ts";

interface Expiring {
  expireTimeMs: number;
}

export const seal = ({ gate }: Plane, purpose: string, value: Expiring): string =>
  encrypt(gate.keyring.signer.consoleKey, JSON.stringify(value), purpose);

/** Returns undefined if it is forged, for another purpose, or expired. */
export function openSealed<Value extends Expiring>(
  { gate: { keyring }, clock }: Plane,
  purpose: string,
  text: string,
): Value | undefined {
  // As with operators, a Stripe key counts only where there is no `--secret`.
  for (const { consoleKey } of keyring.signingKeys.filter(({ anyTenant }) => anyTenant || !keyring.canSeal)) {
    const value: Value | null = JSON.parse(decrypt(consoleKey, text, purpose)?.toString() ?? "null");
    if (value && clock() < value.expireTimeMs) return value;
  }
  return undefined;
}
