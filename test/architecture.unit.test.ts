import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";

const BELOW_SERVICES = ["runtime", "store", "egress", "core", "gen"];
const SERVICES = ["control-plane", "data-plane", "webhook-relay"];
const MAY_IMPORT = {
  cli: ["client", ...SERVICES, ...BELOW_SERVICES],
  ...Object.fromEntries(SERVICES.map((service) => [service, BELOW_SERVICES])),
  runtime: ["store", "egress", "core", "gen"],
  store: ["core", "gen"],
  egress: ["core"],
  core: ["gen"],
  client: ["egress", "gen"],
  console: ["core", "gen"],
  gen: [],
};

const layerOf = (path) => path.replace(/^services\//, "").split("/")[0];
const sources = ["services", "gen"]
  .flatMap((root) => readdirSync(root, { recursive: true }).map((name) => join(root, name)))
  .filter((path) => /\.tsx?$/.test(path))
  .map((path) => ({ path, layer: layerOf(path), text: readFileSync(path, "utf8") }));
const imports = sources.flatMap((source) =>
  ts.preProcessFile(source.text).importedFiles.map(({ fileName }) => ({ ...source, name: fileName })),
);
const described = (found) => found.map(({ path, name = "" }) => `${path} ${name}`);

test("imports point one way, and no service imports another", () => {
  const local = imports.filter(({ name }) => name.startsWith("."));
  expect(local.length).toBeGreaterThan(500);
  expect(
    described(
      local.filter(
        ({ path, name, layer }) => ![layer, ...MAY_IMPORT[layer]].includes(layerOf(join(dirname(path), name))),
      ),
    ),
  ).toEqual([]);
});

/** Each imports only from those before it. */
const CORE_ORDER = [
  ...["cache-bound.ts", "limits.ts", "steps.ts", "text.ts", "validation", "time.ts", "calendar.ts", "refusal.ts"],
  ...["network", "catalog", "search", "words", "request", "objects", "ownership", "money", "response", "policy"],
  ...["verdict", "credential", "identity", "usage", "activity", "roles", "state", "access", "approvals", "webhooks"],
];

test("imports between the folders of core point one way", () => {
  expect(readdirSync("services/core").sort()).toEqual(CORE_ORDER.toSorted());
  const rank = (path) => (layerOf(path) === "core" ? CORE_ORDER.indexOf(path.split("/")[2]) : -1);
  const inCore = imports.filter(({ layer, name }) => layer === "core" && name.startsWith("."));
  expect(described(inCore.filter(({ path, name }) => rank(join(dirname(path), name)) > rank(path)))).toEqual([]);
});

test("no file imports itself through others, not even for a type", () => {
  const left = new Map(sources.map(({ path }) => [path, []]));
  for (const { path, name } of imports) if (name.startsWith(".")) left.get(path).push(join(dirname(path), name));
  // Takes away files that import none of the rest, until only circles and what leads to them remain.
  for (let before = -1; before !== left.size; ) {
    before = left.size;
    for (const [path, targets] of left) if (!targets.some((target) => left.has(target))) left.delete(path);
  }
  expect([...left.keys()]).toEqual([]);
});

test("the pipeline knows no transport", () => {
  const inPipeline = imports.filter(({ path }) => path.startsWith("services/data-plane/pipeline/"));
  expect(inPipeline.length).toBeGreaterThan(50);
  expect(described(inPipeline.filter(({ name }) => /^node:(http|net|tls)|\/(http|listening)\//.test(name)))).toEqual(
    [],
  );
});

test("the product imports each of its dependencies, and no other package", () => {
  const packages = imports
    // The console's are bundled into it.
    .filter(({ layer }) => layer !== "console")
    .filter(({ name }) => !/^(\.|node:)/.test(name))
    .map(({ name }) => /^(@[^/]+\/)?[^/]+/.exec(name)[0]);
  expect([...new Set(packages)].sort()).toEqual(
    Object.keys(JSON.parse(readFileSync("package.json", "utf8")).dependencies),
  );
});

test("core does no I/O and reads no clock, and only the command line and the client read the environment", () => {
  expect(
    described(
      imports.filter(
        ({ layer, name }) =>
          layer === "core" && /^(node:(fs|http|dns|timers|child_process)|undici|ioredis|lmdb)/.test(name),
      ),
    ),
  ).toEqual([]);
  expect(
    described(
      sources.filter(({ layer, text }) => layer === "core" && /Date\.now|new Date\(\)|performance\.now/.test(text)),
    ),
  ).toEqual([]);
  // The console has no environment; it only shows snippets that read one.
  expect(
    described(
      sources.filter(({ layer, text }) => !["cli", "console"].includes(layer) && /process\.(env|argv)/.test(text)),
    ),
  ).toEqual(["services/client/transport.ts "]);
});

test("only the command line's main.ts uses the process's streams, variables and signals", () => {
  const ofProcess = /process\.(env|argv|std(in|out|err)|exit|on\b|cwd)/;
  expect(described(sources.filter(({ layer, text }) => layer === "cli" && ofProcess.test(text)))).toEqual([
    "services/cli/main.ts ",
  ]);
});
