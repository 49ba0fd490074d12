import { readFileSync } from "node:fs";

/** The first fenced block of a language after a heading or other text of a page. */
export function example(page, after, language) {
  const text = readFileSync(page, "utf8");
  const block =
    text.includes(after) && new RegExp(`\`\`\`${language}\\n(.*?)\`\`\``, "s").exec(text.slice(text.indexOf(after)));
  if (!block) throw new Error(`${page} has no ${language} block after "${after}"`);
  return block[1];
}
