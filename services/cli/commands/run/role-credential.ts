// A role's credential that `run` gets itself: signed or exchanged, renewed, and revoked at the end.
import { statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { durationFromMs } from "@bufbuild/protobuf/wkt";
import { Code, ConnectError } from "@connectrpc/connect";
import { ApprovalState, type Clients, CredentialState } from "../../../client/client.ts";
import { type Issued, lifetimeMs, renewing } from "../../../client/renewal.ts";
import { LIMITS } from "../../../core/limits.ts";
import { Refusal } from "../../../core/refusal.ts";
import { printable, withoutSecrets } from "../../../core/text.ts";
import { MINUTE_MS, SECOND_MS, toMs } from "../../../core/time.ts";
import { durationInWords } from "../../../core/words/numbers.ts";
import { NoControlPlane, withClients } from "../../control/clients.ts";
import { exchangeToken, readToken } from "../../control/identity-token.ts";
import type { Io } from "../../io.ts";
import type { Settings } from "../../settings/settings.ts";
import type { RunCredential } from "./run-credential.ts";

const LIFE_MS = 15 * MINUTE_MS;
/** How long a call waits for a control plane to come back, once the credential has expired. */
const OUTAGE_WAIT_MS = 10 * SECOND_MS;
const RETRY_MS = 250;
const AT_THE_END = { timeoutMs: 5 * SECOND_MS };

/** A long run may have had thousands of holds, but only so many can wait at once. */
const RECENT_HOLDS = 2 * LIMITS.waitingApprovals;

class Revoked extends Error {}

const unlessNotFound = (error: unknown): undefined => {
  if (ConnectError.from(error).code !== Code.NotFound) throw error;
};

/** Returns a function that signs a credential, and then each successor. */
function signer(io: Io, role: string, name: string): (clients: Clients) => Promise<Issued> {
  let lastId: string | undefined;
  let isPaused = false;

  /** A renewal must not undo what an operator did to stop the program. A role's pause covers the successor anyway. */
  async function checkNotStopped({ credentials, status }: Clients, id: string): Promise<void> {
    const state = (await credentials.getCredential({ id }).catch(unlessNotFound))?.info?.state;
    if (state === CredentialState.REVOKED) throw new Revoked(`${id} was revoked.`);
    // A credential that has expired no longer shows its pause.
    if (state === CredentialState.ACTIVE) isPaused = false;
    if (state === CredentialState.PAUSED) isPaused = (await status.getStatus({})).pauses.some((each) => each.id === id);
    if (isPaused) throw new Error(`${id} was paused. Resume it before it expires, or start the program again.`);
  }

  return async (clients) => {
    if (lastId) await checkNotStopped(clients, lastId);
    const found = (await clients.roles.getRole({ id: role })).role;
    const lifeMs = Math.min(LIFE_MS, toMs(found?.maxTtl) || LIFE_MS);
    const fresh = await clients.credentials.signCredential({ role, name, ttl: durationFromMs(lifeMs) });
    if (!lastId && found?.policy?.budgets.some(({ each }) => each === "caller"))
      io.warn(
        "the role has a budget with `each: caller`, which starts anew each time that the credential is renewed. To count the whole run, give --token-file or --credential-file.",
      );
    lastId = fresh.info?.id;
    return fresh;
  };
}

/** Revoking a credential would cancel its held requests, so one that has any is left to expire. Returns those. */
async function revokeUnlessWaiting(
  { approvals, credentials }: Clients,
  ids: readonly string[],
  approvalIds: ReadonlySet<string>,
): Promise<string[]> {
  const held = await Promise.all(
    [...approvalIds].slice(-RECENT_HOLDS).map((id) => approvals.getApproval({ id }, AT_THE_END).catch(unlessNotFound)),
  );
  const isWaiting = (id: string): boolean =>
    held.some(
      (found) =>
        found?.approval?.credentialId === id &&
        [ApprovalState.PENDING, ApprovalState.APPROVED].includes(found.approval.state),
    );
  await Promise.all(
    ids
      .filter((id) => !isWaiting(id))
      .map((id) => credentials.revokeCredential({ id, reason: "Its run ended." }, AT_THE_END)),
  );
  return ids.filter(isWaiting);
}

export async function roleCredential(
  settings: Settings,
  flags: { role: string; tokenFile: string | undefined },
  programName: string,
): Promise<RunCredential> {
  const { io } = settings;
  const { role, tokenFile } = flags;
  const token = tokenFile === undefined ? undefined : await readToken(io, flags);
  // A pipe can be read only once.
  const canChange = tokenFile !== undefined && statSync(io.locate(tokenFile)).isFile();
  const sign = signer(io, role, `run: ${printable(withoutSecrets(programName))}`.slice(0, 100));
  /** Those that may not have expired, oldest first. */
  let issued: { id: string; endMs: number }[] = [];
  let [lifeMs, lastProblem] = [0, ""];
  let issuing: Promise<unknown> = Promise.resolve();
  let timer: NodeJS.Timeout | undefined;
  let revoked: Revoked | undefined;
  let hasEnded = false;

  async function issue(): Promise<Issued> {
    if (revoked || hasEnded) throw revoked ?? new Error("the program has ended.");
    try {
      const fresh = await (token
        ? exchangeToken(settings, { role, token: canChange ? await readToken(io, flags) : token })
        : withClients(settings, sign));
      [lifeMs, lastProblem] = [lifetimeMs(fresh), ""];
      issued = [...unexpired(), { id: fresh.info?.id as string, endMs: Date.now() + lifeMs }];
      return fresh;
    } catch (error) {
      const { message } = error as Error;
      if (error instanceof Revoked) revoked = error;
      if (lifeMs > 0 && message !== lastProblem)
        io.warn(`the credential was not renewed${revoked ? "" : ", and this will be retried"}: ${message}`);
      lastProblem = message;
      throw error;
    }
  }

  const unexpired = (): typeof issued => issued.filter(({ endMs }) => endMs > Date.now());
  const renewed = renewing(() => {
    const attempt = issue();
    issuing = attempt.catch(() => {});
    return attempt;
  }, true);

  async function current(untilMs = Date.now() + OUTAGE_WAIT_MS): Promise<string> {
    try {
      return await renewed();
    } catch (error) {
      if (revoked)
        throw new Refusal("credential_revoked", `The credential ${revoked.message} Start the program again.`);
      if (!(error instanceof NoControlPlane) || Date.now() >= untilMs)
        throw new Refusal(
          "credential_expired",
          `The credential has expired, and was not renewed: ${(error as Error).message}`,
        );
      await sleep(RETRY_MS);
      return current(untilMs);
    }
  }

  return {
    secrets: token ? [token] : [],
    current,

    async start() {
      const first = await renewed();
      // A program that is idle is renewed too, so that an outage always finds half of the life left.
      timer = setInterval(() => renewed().catch(() => {}), Math.min(lifeMs / 10, 15 * SECOND_MS));
      return first;
    },

    async end(approvalIds) {
      hasEnded = true;
      clearInterval(timer);
      await Promise.race([issuing, sleep(AT_THE_END.timeoutMs, undefined, { ref: false })]);
      const ids = unexpired().map(({ id }) => id);
      if (ids.length === 0) return [];
      return withClients(settings, (clients) => revokeUnlessWaiting(clients, ids, approvalIds)).catch(({ message }) => {
        // A workload that signs in usually has no token that may revoke.
        if (!token)
          io.warn(
            `${ids.join(" and ")} may not be revoked, and will expire within ${durationInWords(lifeMs)}: ${message}`,
          );
        return [];
      });
    },
  };
}
