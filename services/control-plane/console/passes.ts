// A pass stands for a token in a browser: as a sign-in link's code, or as the session's cookie. It is the token itself,
// encrypted, so any control plane can open it, and it works no longer than the token does. The store knows only which
// passes have been used up.
import { randomBytes } from "node:crypto";
import { decrypt, encrypt } from "../../core/credential/cipher.ts";
import type { SigningKey } from "../../core/credential/keyring.ts";
import { HOUR_MS, MINUTE_MS } from "../../core/time.ts";
import { slotsOf } from "../../store/counters/meter.ts";
import type { Call, Plane } from "../context.ts";

export const LIFE_MS = { link: MINUTE_MS, session: 12 * HOUR_MS } as const;
type Kind = keyof typeof LIFE_MS;

/** Control planes' clocks may differ by this much, and a used pass still stays used. */
const SKEW_MS = 10 * MINUTE_MS;
const ID_BYTES = 12;

export interface Pass {
  kind: Kind;
  id: string;
  /** Whose token it is. */
  actor: string;
  token: string;
}

const contextOf = (kind: Kind): string => `console ${kind} 1`;
const meterKeyOf = ({ id }: Pass): string => `console:${id}`;

export function issuePass({ gate, clock }: Plane, kind: Kind, { actor, token }: Call): string {
  const content = `${randomBytes(ID_BYTES).toString("base64url")} ${clock() + LIFE_MS[kind]} ${actor} ${token}`;
  return encrypt((gate.keyring.signingKeys[0] as SigningKey).consoleKey, content, contextOf(kind));
}

/** Nothing, if it is forged, of the other kind, or expired. */
export function openPass({ gate, clock }: Plane, kind: Kind, text: string): Pass | undefined {
  for (const { consoleKey } of gate.keyring.signingKeys) {
    const [id, expireTimeMs, actor, token] = decrypt(consoleKey, text, contextOf(kind))?.toString().split(" ") ?? [];
    if (id && actor && token && clock() < Number(expireTimeMs)) return { kind, id, actor, token };
  }
  return undefined;
}

/** True for one caller only, over all control planes. */
export async function useUp({ store }: Plane, pass: Pass): Promise<boolean> {
  const charge = { key: meterKeyOf(pass), limit: 1, amount: 1, windowMs: LIFE_MS[pass.kind] + SKEW_MS };
  return "slots" in (await store.counters.reserve([charge], undefined, { evenIfFull: true }));
}

export const isUsedUp = async ({ store }: Plane, pass: Pass): Promise<boolean> =>
  slotsOf(await store.counters.get(meterKeyOf(pass)), 0).some(({ amount }) => amount > 0);
