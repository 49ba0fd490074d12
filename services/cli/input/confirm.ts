import type { Io } from "../io.ts";

/** Asks on the terminal, and throws unless the answer is yes. */
export async function confirm(io: Io, question: string): Promise<void> {
  const { createInterface } = await import("node:readline/promises");
  const lines = createInterface({ input: io.stdin, output: io.stderr });
  const closed = new Promise<string>((resolve) => lines.once("close", () => resolve("")));
  const answer = await Promise.race([lines.question(`${question} [y/N] `).catch(() => ""), closed]);
  lines.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw new Error("nothing was changed.");
}

export const NO_TERMINAL = "nothing was changed, because there is no terminal to ask for confirmation. Add --yes.";
