import { setTimeout as sleep } from "node:timers/promises";
import { timestampMs } from "@bufbuild/protobuf/wkt";
import type { CredentialInfo } from "../../gen/stripeproxy/v1/credential_service_pb.ts";

export interface Issued {
  credential: string;
  info?: CredentialInfo;
}

/** For Stripe's Node SDK: `new Stripe("", { authenticator })`. */
export type Authenticator = (request: { headers: Record<string, unknown> }) => Promise<void>;

/** The longest rest after a failed renewal, and the longest wait for one while the old credential would still do. */
const PATIENCE_MS = 1000;

/** Only the length of life is taken from the server, so the two clocks need not agree. */
export const lifetimeMs = ({ info }: Issued): number =>
  info?.expireTime && info.createTime
    ? timestampMs(info.expireTime) - timestampMs(info.createTime)
    : Number.POSITIVE_INFINITY;

/**
 * Gives a credential, and gets another once half of its life has passed. In its last tenth, calls wait for the new one;
 * with `toTheEnd`, only briefly. It keeps no timer.
 */
export function renewing(issue: () => Promise<Issued>, toTheEnd: boolean): () => Promise<string> {
  let held: { text: string; startMs: number; lifeMs: number } | undefined;
  let renewal: Promise<string> | undefined;
  let restUntilMs = 0;
  const isBefore = (share: number): boolean => held !== undefined && Date.now() < held.startMs + held.lifeMs * share;

  async function renew(): Promise<string> {
    const startMs = Date.now();
    try {
      const issued = await issue();
      held = { text: issued.credential, startMs, lifeMs: lifetimeMs(issued) };
      return held.text;
    } catch (error) {
      restUntilMs = Date.now() + Math.min(PATIENCE_MS, (held?.lifeMs ?? 0) / 20);
      throw error;
    }
  }

  return async () => {
    if (held && (isBefore(0.5) || (isBefore(0.9) && Date.now() < restUntilMs))) return held.text;
    renewal ??= renew().finally(() => {
      renewal = undefined;
    });
    const attempt = renewal;
    const ended = attempt.catch(() => {});
    if (held && isBefore(0.9)) return held.text;
    if (!held || !toTheEnd || !isBefore(1)) return attempt;
    await Promise.race([ended, sleep(Math.min(PATIENCE_MS, held.lifeMs / 50), undefined, { ref: false })]);
    return isBefore(1) ? held.text : attempt;
  };
}

/**
 * If an authenticator rejects, Stripe's SDK never settles the call, and its unhandled rejection ends the process. So a
 * failure is thrown when the SDK reads the header. Nothing is sent, and the call fails with it as `detail`.
 */
export const createAuthenticator =
  (current: () => Promise<string>): Authenticator =>
  async (request) => {
    try {
      request.headers.Authorization = `Bearer ${await current()}`;
    } catch (error) {
      const fail = (): never => {
        throw error;
      };
      const isFromSdk = "host" in request;
      if (!isFromSdk) fail();
      Object.defineProperty(request.headers, "Authorization", { enumerable: true, get: fail });
    }
  };
