import type { Command } from "commander";
import { addCommand, CONTROL_SETTINGS, type Control, withControl } from "../command.ts";
import type { Io } from "../io.ts";
import { once } from "../settings/options.ts";

async function showStatus({ io, status, api, format, json }: Control): Promise<void> {
  const found = await status.getStatus({});
  if (json) return format.printMessage(io, api.GetStatusResponseSchema, found);
  format.printTable(
    io.stdout,
    found.proxies.map(({ id, service, version, lastSeenTime, current }) => [
      id,
      service,
      version,
      format.relative(lastSeenTime, ""),
      current ? { text: "current", style: "green" } : { text: "behind", style: "red" },
    ]),
    ["id", "service", "version", "seen", "feed"],
  );
  io.print(found.pauses.length === 0 ? "\nNothing is paused." : "");
  if (found.pauses.length > 0)
    format.printTable(
      io.stdout,
      found.pauses.map(({ id, role, tenant, writesOnly, createTime, actor, reason }) => [
        id || (role ? `role ${role}` : `tenant ${tenant}`),
        writesOnly ? "writes" : "everything",
        format.relative(createTime, ""),
        actor || { text: "cannot be verified", style: "red" },
        reason,
      ]),
      ["paused", "stops", "since", "by", "reason"],
    );
  format.printWarnings(io, found.warnings);
}

export function addStatus(program: Command, io: Io): void {
  addCommand(program, "status", "show running services, pauses and warnings", CONTROL_SETTINGS)
    .option(
      "--forget <id>",
      "forget a proxy that has stopped for good, so that changes no longer wait for its confirmation",
      once,
    )
    .action(({ forget: id }: { forget?: string }, command: Command) =>
      withControl(io, command, async (control) => {
        if (id === undefined) return showStatus(control);
        const forgotten = await control.status.forgetProxy({ id });
        if (control.json) control.format.printMessage(io, control.api.ForgetProxyResponseSchema, forgotten);
        else io.print(`Forgot ${id}.`);
      }),
    );
}
