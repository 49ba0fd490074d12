import type { Command } from "commander";
import { addCommand, CONTROL_SETTINGS, type Control, examples, withControl } from "../command.ts";
import { credentialFrom } from "../input/credential.ts";
import type { Io } from "../io.ts";
import { once } from "../settings/options.ts";
import { UsageError } from "../usage-error.ts";

interface Flags {
  role?: string;
  tenant?: string;
  writesOnly?: boolean;
  reason?: string;
}

interface Target {
  request: { id?: string; role?: string; tenant?: string };
  inWords: string;
}

async function resolveTarget(control: Control, argument: string | undefined, { role, tenant }: Flags): Promise<Target> {
  if ([argument, role, tenant].filter((each) => each !== undefined).length !== 1)
    throw new UsageError("give exactly one of these: a credential, --role or --tenant.");
  if (argument === undefined)
    return {
      request: { role, tenant },
      inWords: `the credentials of the ${role ? `role ${role}` : `tenant ${tenant}`}`,
    };
  const id = await control.resolveId(control, await credentialFrom(control.io, argument));
  return { request: { id }, inWords: id };
}

const addTargeted = (program: Command, name: string, description: string): Command =>
  addCommand(program, name, description, CONTROL_SETTINGS)
    .argument("[credential]", "the credential or its id, or - for stdin")
    .option("--role <id>", `${name} all credentials of this role instead`, once)
    .option("--tenant <id>", `${name} all credentials of this tenant instead`, once);

export function addPause(program: Command, io: Io): void {
  addTargeted(program, "pause", "block a credential and its descendants until you resume them")
    .option("--writes-only", "block only writes; reads and webhook deliveries continue")
    .option("--reason <text>", "a reason to show in `status`, activity and the audit log", once)
    .addHelpText("after", examples("stripe-proxy pause --role support --writes-only --reason 'odd refunds'"))
    .action((argument: string | undefined, flags: Flags, command: Command) =>
      withControl(io, command, async (control) => {
        const { credentials, api, format, json } = control;
        const { request, inWords } = await resolveTarget(control, argument, flags);
        const { writesOnly, reason } = flags;
        const paused = await credentials.pauseCredentials({ ...request, writesOnly, reason });
        if (json) format.printMessage(io, api.PauseCredentialsResponseSchema, paused);
        else format.printPropagation(io, `Paused ${writesOnly ? "writes with " : ""}${inWords}.`, paused.propagation);
      }),
    );

  addTargeted(program, "resume", "let paused credentials work again")
    .addHelpText("after", examples("stripe-proxy resume --role support"))
    .action((argument: string | undefined, flags: Flags, command: Command) =>
      withControl(io, command, async (control) => {
        const { credentials, api, format, json } = control;
        const { request, inWords } = await resolveTarget(control, argument, flags);
        const resumed = await credentials.resumeCredentials(request);
        if (json) return format.printMessage(io, api.ResumeCredentialsResponseSchema, resumed);
        format.printPropagation(io, `Resumed ${inWords}.`, resumed.propagation);
        // A credential needs no record to be paused.
        const found = request.id ? await credentials.getCredential(request).catch(() => undefined) : undefined;
        if (found?.info?.state === api.CredentialState.REVOKED)
          format.printWarnings(io, ["It was revoked, so it still does not work."]);
        if (found?.info?.state !== api.CredentialState.PAUSED) return;
        const { pauseInWords } = await import("../../core/words/credentials.ts");
        const others = found.pauses.map((pause) => pauseInWords(pause, inWords, format.relative)).join(" ");
        format.printWarnings(io, [
          `It is still paused through an ancestor, its role or its tenant. ${others || "See `stripe-proxy status`."}`,
        ]);
      }),
    );
}
