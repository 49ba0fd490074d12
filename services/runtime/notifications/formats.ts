// How each chat service takes a message. No text can mention anyone in any of them, or hide a link behind other words.
import { cutShort, printable } from "../../core/text.ts";

/** Where to learn more. */
export type Pointer = { url: string } | { command: string };

export interface Format {
  /** Of all the lines of one message. */
  maxChars: number;
  escape(text: string): string;
  point(pointer: Pointer): string;
  body(lines: readonly string[]): object;
}

/** A space of no width. */
const BREAK = "\u200b";

/**
 * Breaks a bare URL, and a bare `@name`, which some services that take Slack's format read too, such as Mattermost. An
 * email address stays whole.
 */
const breakBareMarkup = (text: string): string =>
  text.replace(/(?<![a-z\d])@|@(?=(everyone|here|channel|all)\b)|:(?=\/\/)/gi, `$&${BREAK}`);

/** Discord's mentions and Teams's start with `<`. An underscore within a word, as in an id, is no emphasis. */
const escapeMarkdown = (text: string): string =>
  text.replace(/[\\*~`|[\]]|(?<![a-z\d])_|_(?![a-z\d])/gi, "\\$&").replaceAll("<", `<${BREAK}`);

const escapeSlack = (text: string): string =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

const urlOrCode = (pointer: Pointer): string => ("url" in pointer ? pointer.url : `\`${pointer.command}\``);

const DISCORD_SUPPRESS_EMBEDS = 4;

export const FORMATS = {
  slack: {
    maxChars: 4000,
    escape: escapeSlack,
    point: (pointer) => escapeSlack(urlOrCode(pointer)),
    body: (lines) => ({ text: lines.join("\n") }),
  },
  // An Adaptive Card, which is what a workflow takes. It has no markup for code, and may be 28 KB in all.
  teams: {
    maxChars: 4000,
    escape: escapeMarkdown,
    point: (pointer) => ("url" in pointer ? `[${pointer.url}](${pointer.url})` : pointer.command),
    body: (lines) => ({
      type: "message",
      attachments: [
        {
          contentType: "application/vnd.microsoft.card.adaptive",
          contentUrl: null,
          content: {
            $schema: "http://adaptivecards.io/schemas/adaptive-card.json",
            type: "AdaptiveCard",
            version: "1.2",
            body: lines.map((text) => ({ type: "TextBlock", text, wrap: true })),
          },
        },
      ],
    }),
  },
  discord: {
    maxChars: 2000,
    escape: escapeMarkdown,
    point: urlOrCode,
    body: (lines) => ({ content: lines.join("\n"), allowed_mentions: { parse: [] }, flags: DISCORD_SUPPRESS_EMBEDS }),
  },
} satisfies Record<string, Format>;

export type FormatName = keyof typeof FORMATS;

/** One line, which fits into a message by itself. */
export function toLine(format: Format, text: string, pointer: Pointer): string {
  const [escaped, end] = [format.escape(breakBareMarkup(printable(text))), format.point(pointer)];
  const room = format.maxChars - end.length - " ".length;
  return `${escaped.length > room ? cutShort(escaped, room - 1) : escaped} ${end}`;
}
