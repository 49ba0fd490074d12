import type { Command } from "commander";
import { USAGE_SETTLED_MS } from "../../core/usage/timing.ts";
import { callInWords, grantsInUse } from "../../core/usage/unrecognized.ts";
import { addCommand, CONTROL_SETTINGS, type Control, examples, withControl } from "../command.ts";
import { confirm, NO_TERMINAL } from "../input/confirm.ts";
import { credentialFrom } from "../input/credential.ts";
import type { Io } from "../io.ts";
import { collect, once } from "../settings/options.ts";
import { UsageError } from "../usage-error.ts";

interface Flags {
  grant?: string[];
  toUsed?: boolean;
  yes?: boolean;
  reason?: string;
}

/** The grants that its recorded usage needs. */
async function usedGrants({ io, credentials }: Control, id: string): Promise<string[]> {
  // Also finds a mistyped id before the wait.
  await credentials.getUsage({ id });
  // A narrowing is permanent, so it must not miss what a program did a moment ago.
  io.say("waiting for the proxies to report their latest usage");
  await new Promise((resolve) => setTimeout(resolve, USAGE_SETTLED_MS));
  const usage = await credentials.getUsage({ id });
  const grants = grantsInUse(usage);
  for (const call of usage.unrecognizedCalls.filter(({ acceptedCount }) => acceptedCount > 0n))
    io.say(`keeping ${call.grant} for ${callInWords(call)}, which Stripe accepted and this release does not know`);
  if (grants.length === 0)
    throw new Error(`${id} has no usage yet that calls for a grant. Run the program that uses it first.`);
  return grants;
}

/** Returns the grants that it has, if they are known. */
async function showChange({ io, credentials }: Control, id: string, grants: string[]): Promise<string[] | undefined> {
  const { grantsIn, grantsToMask, parseGrants } = await import("../../core/catalog/grants.ts");
  const before = await credentials.getCredential({ id }).then(
    ({ info }) => info?.policy?.grants,
    () => undefined,
  );
  const asked = grantsToMask(parseGrants("--grant", grants));
  const kept =
    before?.length === 0 ? [] : grantsIn(before ? asked.and(grantsToMask(parseGrants("grants", before))) : asked);
  io.say(`it has:     ${before?.join(", ") ?? "unknown grants, as there is no record of it"}`);
  io.say(`it keeps:   ${kept.join(", ") || "NO GRANT AT ALL; narrowing never adds one"}`);
  return before;
}

/** Narrowing cancels no held request, but one that needs a removed grant is refused when it is sent. */
async function showReach(control: Control, id: string, grants: string[]): Promise<void> {
  const { grantNamed, grantsToMask, isGrant, parseGrants } = await import("../../core/catalog/grants.ts");
  const { findReach, findRoot, liveInWords, printReach } = await import("../control/reach.ts");
  const reach = await findReach(control, { roots: [await findRoot(control, id)] });
  const kept = grantsToMask(parseGrants("--grant", grants));
  const waiting = reach.waiting.filter(
    ({ operation, alsoNeeds }) => !kept.covers(grantsToMask([operation, ...alsoNeeds].filter(isGrant).map(grantNamed))),
  );
  const effect = `This narrows ${liveInWords(reach)}${reach.live.size > 1 ? `: ${id} and all that descend from it` : ""}.`;
  printReach(control, { ...reach, waiting }, effect, "It leaves too few grants to send");
}

export function addNarrow(program: Command, io: Io): void {
  addCommand(program, "narrow", "remove grants from a credential permanently", CONTROL_SETTINGS)
    .argument("<credential>", "the credential or its id, or - for stdin")
    .option("--grant <grant>", "a grant to keep; repeat it for more", collect)
    .option("--to-used", "keep only the grants that it and its descendants have used")
    .option("--yes", "do not ask for confirmation; --to-used requires it in scripts")
    .option("--reason <text>", "a reason to record in the audit log", once)
    .addHelpText(
      "after",
      examples("stripe-proxy narrow cred_… --to-used", "stripe-proxy narrow cred_… --grant customers:read"),
    )
    .action(async (argument: string, { grant, toUsed, yes, reason }: Flags, command: Command) => {
      if (Boolean(grant) === Boolean(toUsed))
        throw new UsageError("say which grants to keep: give either --grant or --to-used.");
      await withControl(io, command, async (control) => {
        const id = await control.resolveId(control, await credentialFrom(io, argument));
        const grants = grant ?? (await usedGrants(control, id));
        const shown = await showChange(control, id, grants);
        const asks = !yes && io.stdin.isTTY;
        if (asks) {
          await showReach(control, id, grants);
          await confirm(io, "This cannot be undone. Narrow it?");
        } else if (!yes && toUsed) throw new UsageError(NO_TERMINAL);
        // The question may have stood for long.
        const asShown = asks ? { expectedGrants: shown, keepUsed: toUsed } : {};
        const narrowed = await control.credentials.narrowCredential({ id, grants, reason, ...asShown });
        const kept = (narrowed.info?.policy?.grants ?? grants).join(", ") || "no grant at all";
        if (control.json) control.format.printMessage(io, control.api.NarrowCredentialResponseSchema, narrowed);
        else control.format.printPropagation(io, `Narrowed ${id} to ${kept}.`, narrowed.propagation);
      });
    });
}
