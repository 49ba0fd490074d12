import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { launchBrowser } from "../../scripts/support/browser.ts";
import { ADMIN_TOKEN } from "./system.ts";

export const PHONE = { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true };
const AXE = readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8");

/** One browser for a file's tests. It gives the function that opens a tab with no cookie. */
export function useBrowser() {
  const held = {};
  beforeAll(async () => {
    held.browser = await launchBrowser();
  });
  afterAll(() => held.browser?.close());

  /** The test fails if the page throws, breaks its own security policy, or asks for anything outside its folder. */
  return async function open(url, options = {}) {
    const context = await held.browser.newContext({ locale: "en-US", timezoneId: "Asia/Tokyo", ...options });
    const page = await context.newPage();
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.stack));
    page.on(
      "console",
      (line) => line.type() === "error" && !/^Failed to load/.test(line.text()) && faults.push(line.text()),
    );
    page.on(
      "request",
      (request) => request.url().startsWith(url.replace(/(console\/).*/, "$1")) || faults.push(request.url()),
    );
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);
    return Object.assign(page, {
      faults,
      button: (name) => page.getByRole("button", { name, exact: true }),
      link: (name) => page.getByRole("link", { name }).first(),
      card: (name) => page.locator(".card", { has: page.getByRole("heading", { name }) }),
    });
  };
}

export async function signIn(page, token = ADMIN_TOKEN) {
  await page.getByLabel("Token").fill(token);
  await page.button("Sign in").click();
  await page.button("Sign out").waitFor();
  return page;
}

/** Gives the function that opens a page of a system's console, signed in. */
export const visitor =
  (open) =>
  async ({ control }, path, { token, ...options } = {}) =>
    signIn(await open(`${control.url}/console/${path}`, options), token);

export async function search(page, text) {
  await page.getByRole("searchbox").fill(text);
  await page.keyboard.press("Enter");
}

/** Waits until the text of this part of a page matches, with runs of white space read as one. */
export const shows = (locator, pattern) =>
  expect
    .poll(async () => (await locator.allInnerTexts()).join(" ").replace(/\s+/g, " ").trim(), { timeout: 30_000 })
    .toMatch(pattern);

/** Nothing that axe-core finds, in light or dark, and nothing wider than the screen. */
export async function expectUsable(page) {
  await page.locator(".loading").first().waitFor({ state: "detached" });
  if (!(await page.evaluate(() => "axe" in globalThis))) await page.evaluate(`(() => { ${AXE} })()`);
  for (const [colorScheme, options] of [
    ["light", {}],
    ["dark", { runOnly: ["color-contrast", "link-in-text-block"] }],
  ]) {
    await page.emulateMedia({ colorScheme });
    const found = await page.evaluate(
      async (only) =>
        (await axe.run({ ...only, preload: false, resultTypes: ["violations"] })).violations.map(
          ({ id, nodes }) => `${id}: ${nodes[0].html}`,
        ),
      options,
    );
    expect(found, colorScheme).toEqual([]);
  }
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(
    page.viewportSize().width,
  );
}
