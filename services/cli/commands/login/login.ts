import { existsSync, realpathSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { type ExchangeTokenResponse, ExchangeTokenResponseSchema } from "../../../client/client.ts";
import { lifetimeMs } from "../../../client/renewal.ts";
import { quote } from "../../../core/text.ts";
import { HOUR_MS, SECOND_MS } from "../../../core/time.ts";
import { FieldError } from "../../../core/validation/field-error.ts";
import { exchangeToken, readToken } from "../../control/identity-token.ts";
import { fileProblem } from "../../input/text.ts";
import type { DurationInit } from "../../input/values.ts";
import type { Io } from "../../io.ts";
import { printMessage, relative } from "../../output/format.ts";
import { replaceFile } from "../../output/replace-file.ts";
import { stopSignals } from "../../server/signals.ts";
import type { Settings } from "../../settings/settings.ts";
import { UsageError } from "../../usage-error.ts";

export interface LoginFlags {
  role: string;
  tokenFile?: string;
  audience?: string;
  write?: string;
}

const LONGEST_RETRY_MS = 15 * SECOND_MS;

const isSameFile = (a: string, b: string): boolean =>
  existsSync(a) && existsSync(b) && realpathSync(a) === realpathSync(b);

/** Throws if the first exchange fails, which is nearly always a wrong setting. Later failures are retried forever. */
async function keepWriting(io: Io, path: string, exchange: () => Promise<ExchangeTokenResponse>): Promise<never> {
  let [lifeMs, failures, lastProblem] = [0, 0, ""];
  for (;;) {
    let waitMs: number;
    try {
      const issued = await exchange();
      await replaceFile(io.locate(path), [issued.credential]).catch((error) => {
        throw new FieldError("--write", `cannot write ${quote(path)}: ${fileProblem(error)}.`);
      });
      if (lifeMs === 0 || failures > 0)
        io.say(
          `wrote ${issued.info?.id} to ${path}. It expires ${relative(issued.info?.expireTime)}, and is renewed before then.`,
        );
      [lifeMs, failures, lastProblem] = [lifetimeMs(issued), 0, ""];
      waitMs = Math.min(lifeMs / 2, HOUR_MS);
    } catch (error) {
      if (lifeMs === 0) throw error;
      const { message } = error as Error;
      if (message !== lastProblem) io.warn(`the credential was not renewed, and this will be retried: ${message}`);
      lastProblem = message;
      waitMs = Math.min(250 * 2 ** failures++, lifeMs / 10, LONGEST_RETRY_MS);
    }
    // Jitter, so that pods that started together do not renew together.
    await sleep(waitMs * (0.8 + 0.2 * Math.random()));
  }
}

export async function login(settings: Settings, flags: LoginFlags, ttl: DurationInit | undefined): Promise<void> {
  const { io } = settings;
  const { tokenFile, audience, write } = flags;
  if (tokenFile !== undefined && audience !== undefined)
    throw new UsageError(
      "--audience is only for GitHub Actions, since a token in a file already has its audience. Remove --audience.",
    );
  if (
    write !== undefined &&
    tokenFile !== undefined &&
    (tokenFile === "-" || isSameFile(io.locate(tokenFile), io.locate(write)))
  )
    throw new UsageError(
      "--write needs a --token-file that it can read again. Give a file other than stdin and the one that it writes.",
    );
  const exchange = async (): Promise<ExchangeTokenResponse> =>
    exchangeToken(settings, { role: flags.role, token: await readToken(io, flags), ttl });

  if (write !== undefined) {
    await Promise.race([stopSignals(io).first, keepWriting(io, write, exchange)]);
    return;
  }
  const issued = await exchange();
  if (settings.json) printMessage(io, ExchangeTokenResponseSchema, issued);
  else io.print(issued.credential);
}
