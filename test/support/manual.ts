// Reads the manual's pages. CONTRIBUTING.md says what the words after a fenced block's language mean.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";

const markdownIn = (folder, recursive) =>
  readdirSync(folder, { recursive })
    .filter((name) => name.endsWith(".md"))
    .map((name) => join(folder, name));

export const PAGES = [...markdownIn(".", false), ...markdownIn("docs", true)];

const FENCED = /^( *)```(\w*)(.*)\n([\s\S]*?)^\1```$/dgm;

/** A page's fenced blocks. `marks` has each `word` or `word=value` after the language, and `span` is where `text` lies. */
export function blocksOf(page) {
  const source = readFileSync(page, "utf8");
  return [...source.matchAll(FENCED)].map((match) => {
    const [, indent, language, words, text] = match;
    const marks = [...words.matchAll(/(\w+)(?:="([^"]*)"|=(\S+))?/g)].map(([, key, quoted, plain]) => [
      key,
      quoted ?? plain ?? true,
    ]);
    return {
      place: `${page}:${source.slice(0, match.index).split("\n").length}`,
      language,
      marks: Object.fromEntries(marks),
      text: text.replace(new RegExp(`^${indent}`, "gm"), ""),
      indent,
      span: match.indices[4],
    };
  });
}

/** A page without its fenced blocks. */
export const proseOf = (page) => readFileSync(page, "utf8").replace(FENCED, "");

/** The block that is marked `tested=NAME`. */
export function example(name) {
  const found = PAGES.flatMap(blocksOf).filter(({ marks }) => marks.tested === name);
  if (found.length !== 1) throw new Error(`the manual has ${found.length} blocks that are marked tested=${name}`);
  return found[0].text;
}

/** An id that was made at random, unlike the demo's `cus_Acme`. */
export const RANDOM_ID = /\b([a-z]+)_(?=[a-z]*[A-Z\d])[A-Za-z\d]{12,}\b/g;

/** What differs from one run to the next, and what stands for it in a comparison. */
const VARYING = [
  [RANDOM_ID, "$1_ID"],
  [/\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?(\.\d+)?Z?/g, "TIME"],
  [/just now|\d+ (second|minute)s? ago/g, "LATELY"],
  // The pages share a demo, and each adds its roles.
  [/\d+ other roles/g, "N other roles"],
  [/\s+/g, " "],
];

const steady = (text) => VARYING.reduce((result, [pattern, stand]) => result.replace(pattern, stand), text).trim();

/** Whether a page that shows this is true to what was printed. In what is shown, `…` stands for any text. */
export function shows(shown, printed) {
  const parts = steady(shown)
    .split("…")
    .map((part) => part.trim().replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  return new RegExp(`^${parts.join(".*")}$`).test(steady(printed));
}

/** Fails with the difference between the two texts, and lets the test go on to the page's other blocks. */
export function expectShown(shown, printed, place = undefined) {
  expect.soft(shows(shown, printed) ? shown : printed, place).toBe(shown);
}
