// The operator is deleted first, so that they can add nothing while we look for what they leave behind.
import { Code, ConnectError } from "@connectrpc/connect";
import pLimit from "p-limit";
import type { DeleteOperatorResponse, Propagation } from "../../../client/client.ts";
import { printable } from "../../../core/text.ts";
import { count } from "../../../core/words/numbers.ts";
import type { Control } from "../../command.ts";
import { findReach, liveInWords, printReach } from "../../control/reach.ts";
import { ask } from "../../input/confirm.ts";
import { findLeftBehind, type LeftBehind, leftBehindJson, leftNothing, printLeftBehind } from "./left-behind.ts";

const CALLS_AT_ONCE = 16;

export interface Flags {
  revoke?: boolean;
  yes?: boolean;
}

const revocableInWords = ({ credentials, subscriptions }: LeftBehind): string =>
  Object.entries({ credential: credentials.length, subscription: subscriptions.length })
    .flatMap(([noun, number]) => (number > 0 ? count(number, noun) : []))
    .join(" and ");

/** Someone who signed in with SSO may have no operator any more, and still have left something. */
async function deleteIfAny(control: Control, name: string): Promise<DeleteOperatorResponse | undefined> {
  try {
    return await control.operators.deleteOperator({ name });
  } catch (error) {
    if (ConnectError.from(error).code !== Code.NotFound || leftNothing(await findLeftBehind(control, name)))
      throw error;
    return undefined;
  }
}

function printDeletion({ io, format }: Control, name: string, deleted: DeleteOperatorResponse | undefined): void {
  const done = deleted ? `Deleted ${name}.` : `There is no operator ${name} now.`;
  // A name from an identity provider may have characters that mean something to a shell.
  const actor = /['|#]/.test(name) ? `"${name}"` : name;
  io.print(printable(`${done} To see what it did, run \`stripe-proxy activity --actor ${actor}\`.`));
  // Proxies take no operator's token, so only the store's part of the propagation matters.
  const problem = deleted?.propagation?.storeProblem;
  if (problem) format.printWarnings(io, [`A failover of Redis could undo this: ${problem} Run this again.`]);
}

/** The deletion stands even if this fails, as it does for someone who has just deleted their own operator. */
async function tryToFind(control: Control, name: string, { revoke }: Flags): Promise<LeftBehind | undefined> {
  try {
    return await findLeftBehind(control, name);
  } catch (error) {
    const problem = `${name} is deleted, but what they leave behind could not be listed, so none of it was revoked: ${ConnectError.from(error).rawMessage} An admin can run this again.`;
    if (revoke) throw new Error(problem);
    control.io.warn(problem);
    return undefined;
  }
}

async function wantsRevoking(control: Control, left: LeftBehind, { revoke = false, yes }: Flags): Promise<boolean> {
  const { io, json } = control;
  if (yes || !io.stdin.isTTY || (json && !revoke)) return revoke;
  const reach = await findReach(control, { roots: left.credentials });
  const inAll = left.credentials.length > 0 ? ` With descendants, that ends ${liveInWords(reach)}.` : "";
  printReach(control, reach, `\nYou can revoke their ${revocableInWords(left)} now.${inAll}`);
  const isWanted = await ask(io, "This cannot be undone. Revoke them?");
  if (revoke && !isWanted) throw new Error("the operator is deleted, but nothing was revoked.");
  return isWanted;
}

/** Gives the propagation of a revocation that is not complete, or else of the last. */
async function revokeAll(control: Control, name: string, left: LeftBehind): Promise<Propagation | undefined> {
  const limit = pLimit(CALLS_AT_ONCE);
  const reason = `left behind by ${name}, whose operator was deleted`;
  const [revocations, deletions] = await Promise.all([
    Promise.allSettled(
      left.credentials.map(({ id }) => limit(() => control.credentials.revokeCredential({ id, reason }))),
    ),
    Promise.allSettled(left.subscriptions.map(({ id }) => limit(() => control.webhooks.deleteSubscription({ id })))),
  ]);
  const failures = [...revocations, ...deletions].filter((each) => each.status === "rejected");
  if (failures[0])
    throw new Error(
      `${failures.length} of ${revocableInWords(left)} may not be revoked: ${ConnectError.from(failures[0].reason).rawMessage} Run this again.`,
    );
  const propagations = revocations.map((each) => (each.status === "fulfilled" ? each.value.propagation : undefined));
  return propagations.find((each) => !each?.complete) ?? propagations.at(-1);
}

export async function deleteOperator(control: Control, name: string, flags: Flags): Promise<void> {
  const { io, api, format, json } = control;
  const deleted = await deleteIfAny(control, name);
  if (!json) printDeletion(control, name, deleted);
  const left = await tryToFind(control, name, flags);
  if (left && !json) printLeftBehind(io, left);

  const canRevoke = left !== undefined && left.credentials.length + left.subscriptions.length > 0;
  const revoked = canRevoke && (await wantsRevoking(control, left, flags));
  const propagation = revoked ? await revokeAll(control, name, left) : undefined;
  if (json)
    io.printJson({
      ...(format.messageToJson(api.DeleteOperatorResponseSchema, deleted ?? {}) as object),
      leftBehind: left && leftBehindJson(left),
      revoked,
      revokePropagation: propagation && format.messageToJson(api.PropagationSchema, propagation),
    });
  else if (revoked && propagation)
    format.printPropagation(
      io,
      `\nRevoked ${revocableInWords(left)}.`,
      propagation,
      "`stripe-proxy status` shows which proxies are behind.",
    );
  else if (revoked) io.print(`\nRevoked ${revocableInWords(left)}.`);
  else if (canRevoke) io.print(`\nTo revoke their ${revocableInWords(left)}, run this again with --revoke.`);
}
