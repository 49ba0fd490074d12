import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Child } from "../../scripts/support/child.ts";
import { blocksOf, PAGES, proseOf, shows } from "../support/manual.ts";
import { followPage, isCommand } from "../support/manual-reader.ts";
import { ANY_PORTS } from "../support/servers.ts";
import { shell } from "../support/shell.ts";
import { ownRedis } from "../support/stores.ts";
import { ADMIN_TOKEN, startSystem } from "../support/system.ts";

/** The drift check holds generated pages to the code. */
const WRITTEN = PAGES.filter((page) => !readFileSync(page, "utf8").startsWith("<!-- Generated"));

async function startOwnServer(options) {
  const system = await startSystem(options);
  const env = { STRIPE_PROXY_ADMIN_TOKEN: ADMIN_TOKEN };
  return { ...system, urls: { proxyUrl: system.proxy.url, controlUrl: system.control.url }, env };
}

/** The pages that say that the demo will not do, and what each takes for granted. */
const OWN_SERVERS = {
  async "docs/operators.md"() {
    const { urls, env } = await startOwnServer({ store: "embedded" });
    return { ...urls, env };
  },
  async "docs/webhooks.md"() {
    const { urls, env, putRole } = await startOwnServer();
    await putRole("billing", ["invoices:read"]);
    return { ...urls, env: { ...env, ENDPOINT_SECRET: "whsec_a" } };
  },
  async "docs/stores.md"() {
    const { urls, sign, entries, place } = await startOwnServer({ store: "embedded" });
    await sign(["*:read"]);
    await entries(1);
    return { ...urls, env: { DATA_DIR: place.folder, REDIS_URL: (await ownRedis(["appendonly yes"])).url } };
  },
};

describe("on one demo", () => {
  // These two set up the terminal themselves, and come first as they do for a reader.
  const FIRST = ["README.md", "docs/tutorial.md"];
  const guides = WRITTEN.filter(
    (page) => blocksOf(page).some(isCommand) && !FIRST.includes(page) && !OWN_SERVERS[page],
  );
  let demo: Child;
  let hints: string;
  let urls: { proxyUrl: string; controlUrl: string };

  beforeAll(async () => {
    demo = new Child(process.execPath, ["--import", "tsx", "scripts/demo/start.ts", ...ANY_PORTS], { detached: true });
    await demo.waitFor(/Still serving/);
    hints = demo.stdout.slice(demo.stdout.indexOf("  curl "), demo.stdout.indexOf("Still serving"));
    const [proxyUrl, controlUrl] = hints.match(/http:\/\/[\d.:]+/g);
    urls = { proxyUrl, controlUrl };
  });

  afterAll(async () => {
    process.kill(-demo.process.pid, "SIGTERM");
    expect(await demo.exited).toBe(0);
  });

  test("it tells its story, and its hints work", async () => {
    expect(
      [...demo.stdout.matchAll(/ > .* (allowed|grant_missing|credential_revoked)\n/g)]
        .map(([, outcome]) => outcome)
        .join(),
    ).toBe("allowed,allowed,grant_missing,allowed,grant_missing,credential_revoked");
    expect(await shell(hints)).toMatch(/"description":"A".*"name": "try-it".*try-it +default +active/s);
  });

  test.each(FIRST)("%s does what it shows", (page) => followPage(page, { ...urls, binary: page === "README.md" }));
  test.each(guides)("%s does what it shows", (page) =>
    followPage(page, { ...urls, env: { STRIPE_SECRET_KEY: "sk_test_demo" } }),
  );
});

test.each(Object.keys(OWN_SERVERS))("%s does what it shows", async (page) =>
  followPage(page, await OWN_SERVERS[page]()),
);

test("every fenced block is run, compared, saved for a command, left to a test, or says why not", () => {
  const tests = readdirSync("test", { recursive: true })
    .filter((name) => name.endsWith(".test.ts"))
    .map((name) => readFileSync(join("test", name), "utf8"))
    .filter((source) => source.includes("support/manual.ts"));

  function isCovered(block, index, blocks) {
    const { output, file, tested, skip, retry, fails: _, ...unknown } = block.marks;
    if (Object.keys(unknown).length > 0) return false;
    if (tested) return tests.some((source) => source.includes(`"${tested}"`));
    if (file) return blocks.slice(index).some((later) => isCommand(later) && later.text.includes(file));
    if (output) return index > 0 && isCommand(blocks[index - 1]) && /\w/.test(block.text);
    if (retry) return isCommand(block) && blocks[index + 1]?.marks.output;
    return isCommand(block) || (typeof skip === "string" && skip !== "");
  }

  const strays = WRITTEN.flatMap((page) => [
    ...blocksOf(page)
      .filter((...each) => !isCovered(...each))
      .map(({ place }) => place),
    ...(/```|~~~/.test(proseOf(page)) ? [`${page} has a fence that was not read as a block`] : []),
  ]);
  expect(strays, "see 'Change the manual' in CONTRIBUTING.md").toEqual([]);
  expect(WRITTEN.flatMap(blocksOf).length).toBeGreaterThan(100);
});

test("an output may differ in ids, times and spacing, and in nothing else", () => {
  const shown = "cred_FaZqQTh5XEmrcI0mVylx  refunded $20.00 of ch_Acme1, just now\n…\nDone.";
  const printed = "cred_5TiIaNtCGBO8zO3yMpnk refunded $20.00 of ch_Acme1, 2 seconds ago\nmore\nDone.\n";
  expect(shows(shown, printed)).toBe(true);
  for (const wrong of [
    ["20.00", "20,00"],
    ["Acme1", "Acme2"],
    ["cred_", "apr_"],
    ["Done.", "Done. warning"],
  ])
    expect(shows(shown, printed.replace(...wrong)), wrong[1]).toBe(false);
});

/** As GitHub makes them from headings. */
const anchorsOf = (page) =>
  (proseOf(page).match(/(?<=^#+ ).*/gm) ?? []).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

test("every link leads to a file and a heading that exist, or out over https", () => {
  const links = PAGES.flatMap((page) =>
    [...proseOf(page).matchAll(/\]\(([^)#]*)#?([^)]*)\)/g)].map(([, path, anchor]) => ({ page, path, anchor })),
  );
  const broken = links.filter(({ page, path, anchor }) => {
    if (path.startsWith("https://")) return !URL.canParse(path);
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(({ page, path, anchor }) => `${page}: ${path}#${anchor}`)).toEqual([]);
  expect(links.length).toBeGreaterThan(200);
});

test("the README links to every page", () => {
  const readme = readFileSync("README.md", "utf8");
  expect(PAGES.filter((page) => page !== "README.md" && !readme.includes(`](${page}`))).toEqual([]);
});
