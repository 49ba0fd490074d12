import { styleText } from "node:util";
import { printable, withoutSecrets } from "../core/text.ts";

export type Style = "green" | "red" | "yellow" | "dim" | "bold";

/** A message for people, on one line of stderr. */
export function say(message: string): void {
  process.stderr.write(`stripe-proxy: ${printable(withoutSecrets(message).replace(/\s*\n\s*/g, " "))}\n`);
}

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2).split("\n").map(printable).join("\n"));
}

/** Colours text only where stdout is a terminal that wants it. */
export function paint(style: Style | undefined, text: string): string {
  return style && process.stdout.isTTY && process.stdout.hasColors() ? styleText(style, text) : text;
}
