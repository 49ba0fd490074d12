import type { Credential } from "../../../core/credential/credential.ts";
import { DAY_MS, SOON_MS } from "../../../core/time.ts";
import { fromNowInWords } from "../../../core/words/numbers.ts";
import { credentialInWords, credentialSource, inMode, type Notice } from "./notice.ts";

/** Whoever signed a credential for less knew that it would end soon. */
const LONG_LIFE_MS = 30 * DAY_MS;

export const needsReminder = ({ issueTimeMs, expireTimeMs }: Credential, nowMs: number): boolean =>
  expireTimeMs <= nowMs + SOON_MS && expireTimeMs - issueTimeMs > LONG_LIFE_MS;

export function expiringNotice(credential: Credential, nowMs: number): Notice {
  const { id, expireTimeMs } = credential;
  const when = `${fromNowInWords(expireTimeMs - nowMs)}, on ${new Date(expireTimeMs).toISOString().slice(0, 10)} (UTC)`;
  return {
    event: { key: `${id}:expiring`, windowMs: SOON_MS + DAY_MS },
    topic: "expiring",
    text: `A credential in use expires ${when}: ${credentialInWords(credential)}${inMode(credential)}. Sign a new one for its program.`,
    ...credentialSource(id),
  };
}
