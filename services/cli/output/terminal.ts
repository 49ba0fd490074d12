import type { Writable } from "node:stream";
import { styleText } from "node:util";
import { printable, withoutSecrets } from "../../core/text.ts";

export type Style = "green" | "red" | "yellow" | "dim" | "bold";

/** Stdout or stderr. Only a terminal has the optional members. */
export type Output = Writable & { isTTY?: boolean; columns?: number; hasColors?(): boolean };

/** Formats a message for stderr: one line, with no secret and no control character. */
export const messageLine = (message: string): string =>
  `stripe-proxy: ${printable(withoutSecrets(message).replace(/\s*\n\s*/g, " "))}\n`;

/** Colours text, if the output is a terminal that supports it. */
export function paint(output: Output, style: Style | undefined, text: string): string {
  return style && output.isTTY && output.hasColors?.() ? styleText(style, text, { validateStream: false }) : text;
}
