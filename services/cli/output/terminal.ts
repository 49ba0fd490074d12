import { styleText } from "node:util";
import { printable, withoutSecrets } from "../../core/text.ts";

export type Style = "green" | "red" | "yellow" | "dim" | "bold";

/** A message for people, on one line of stderr. */
export function say(message: string): void {
  process.stderr.write(`stripe-proxy: ${printable(withoutSecrets(message).replace(/\s*\n\s*/g, " "))}\n`);
}

export const warn = (message: string): void => say(`warning: ${message}`);

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2).split("\n").map(printable).join("\n"));
}

/** Colours text only for a terminal that wants it. */
export function paint(style: Style | undefined, text: string, output: NodeJS.WriteStream = process.stdout): string {
  return style && output.isTTY && output.hasColors() ? styleText(style, text, { validateStream: false }) : text;
}
