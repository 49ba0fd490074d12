// A pass stands for a token in a browser: as a sign-in link's code, or as the session's cookie. It is the token itself,
// encrypted, so any control plane can decrypt it, and it works no longer than the token does. The store knows only which
// passes have been consumed.
import { randomBytes } from "node:crypto";
import { decrypt, encrypt } from "../../core/credential/cipher.ts";
import { HOUR_MS, MINUTE_MS } from "../../core/time.ts";
import { parseSlots } from "../../store/counters/meter.ts";
import type { Plane, RpcCall } from "../context.ts";

export const LIFETIME_MS = { link: MINUTE_MS, session: 12 * HOUR_MS } as const;
type Kind = keyof typeof LIFETIME_MS;

/** Control planes' clocks may differ by this much, and a consumed pass still stays consumed. */
const SKEW_MS = 10 * MINUTE_MS;
const ID_BYTES = 12;

export interface Pass {
  kind: Kind;
  id: string;
  /** Whose token it is. */
  actor: string;
  token: string;
}

const associatedData = (kind: Kind): string => `console ${kind} 1`;
const counterKey = (id: string): string => `console:${id}`;

export const newPassId = (): string => randomBytes(ID_BYTES).toString("base64url");

export function issuePass({ gate, clock }: Plane, kind: Kind, { actor, token }: RpcCall): string {
  const content = `${newPassId()} ${clock() + LIFETIME_MS[kind]} ${actor} ${token}`;
  return encrypt(gate.keyring.signer.consoleKey, content, associatedData(kind));
}

/** Returns undefined if it is forged, of the other kind, or expired. */
export function decryptPass({ gate, clock }: Plane, kind: Kind, text: string): Pass | undefined {
  for (const { consoleKey } of gate.keyring.signingKeys) {
    const [id, expireTimeMs, actor, token] =
      decrypt(consoleKey, text, associatedData(kind))?.toString().split(" ") ?? [];
    if (id && actor && token && clock() < Number(expireTimeMs)) return { kind, id, actor, token };
  }
  return undefined;
}

/** Returns true for the first caller only, across all control planes. */
export async function consume({ store }: Plane, { kind, id }: Pick<Pass, "kind" | "id">): Promise<boolean> {
  const charge = { key: counterKey(id), limit: 1, amount: 1, windowMs: LIFETIME_MS[kind] + SKEW_MS };
  return "slots" in (await store.counters.reserve([charge], undefined, { evenIfFull: true }));
}

export const isConsumed = async ({ store }: Plane, { id }: Pick<Pass, "id">): Promise<boolean> =>
  parseSlots(await store.counters.get(counterKey(id)), { windowMs: 0 }).some(({ amount }) => amount > 0);
