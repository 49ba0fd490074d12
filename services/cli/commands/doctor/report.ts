import { withoutSecrets } from "../../../core/text.ts";
import { type Check, checksInWords } from "../../../core/words/checks.ts";
import type { Io } from "../../io.ts";
import { printTable } from "../../output/table.ts";
import type { Style } from "../../output/terminal.ts";

const STYLES: Record<Check["result"], Style> = { ok: "green", warning: "yellow", problem: "red", skipped: "dim" };
const CLEAR_LINE = "\r\u001b[K";

/** Stripe's messages are quoted, and may repeat any value. */
const withoutAnySecret = (text: string): string => withoutSecrets(text).replace(/(?<=\w_secret_)\w{10,}/g, "[hidden]");

/** Shows one line on a terminal's stderr, in place of the one before. No text clears it. */
export function showProgress({ stderr }: Io, doing: string): void {
  if (!stderr.isTTY) return;
  const line = doing && `${doing}…`.slice(0, (stderr.columns || 80) - 1);
  stderr.write(CLEAR_LINE + line);
}

export function printChecks(io: Io, json: boolean, found: readonly Check[]): void {
  const checks = found.map(({ name, result, detail }) => ({ name, result, detail: withoutAnySecret(detail) }));
  if (json) io.printJson({ checks });
  else printForPeople(io, checks);
}

function printForPeople(io: Io, checks: readonly Check[]): void {
  printTable(
    io.stdout,
    checks.map(({ name, result, detail }) => [{ text: result, style: STYLES[result] }, name, detail]),
    ["result", "check", "detail"],
  );
  io.print(`\n${checksInWords(checks)}.`);
}
