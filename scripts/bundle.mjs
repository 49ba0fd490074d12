// Bundles the binary, the client and the console. Node takes longer to find and link a module than to run it.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";

const CONSOLE = "services/console";
/** Some 200 small modules, which every command would load. Other dependencies stay where their updates reach them. */
const COPIED_INTO_BINARY = /^@(bufbuild|connectrpc)\//;

const COMMON = { bundle: true, format: "esm", target: "es2023", metafile: true, logLevel: "warning" };
const { dependencies } = JSON.parse(readFileSync("package.json", "utf8"));

const binary = (outdir) => ({
  // The files that package.json names.
  entryPoints: ["services/cli/main.ts", "services/data-plane/inspector/thread.ts"],
  outbase: ".",
  outdir,
  platform: "node",
  external: Object.keys(dependencies).filter((name) => !COPIED_INTO_BINARY.test(name)),
  // What is imported late still loads late.
  splitting: true,
  chunkNames: "services/chunks/[name]-[hash]",
});

/** It copies no package, so that its errors and messages are of the classes that its user imports. */
const client = (outdir) => ({
  entryPoints: ["services/client/client.ts"],
  outbase: ".",
  outdir,
  platform: "node",
  packages: "external",
});

/**
 * The console takes wording from files in core that also enforce policies. Loading core has no side effects, and saying
 * so lets esbuild drop each import that only enforcement uses.
 */
const dropUnusedCore = {
  name: "drop-unused-core",
  setup(bundler) {
    bundler.onResolve({ filter: /^[^/]/ }, async ({ path, importer, resolveDir, kind }) => {
      if (!importer.includes(join("services", "core"))) return undefined;
      if (path.startsWith("node:")) return { external: true, sideEffects: false };
      return { ...(await bundler.resolve(path, { resolveDir, kind })), sideEffects: false };
    });
  },
};

/** Throws if the console still needs Node, or the megabyte of Stripe's catalog. */
function checkConsole({ outputs }) {
  const [unwanted] = Object.values(outputs).flatMap(({ imports, inputs }) => [
    ...imports.map(({ path }) => path).filter((path) => path.startsWith("node:")),
    ...Object.keys(inputs).filter((path) => path.startsWith("gen/catalog/")),
  ]);
  if (unwanted)
    throw new Error(`The console's bundle needs ${unwanted}. Keep it out of the code that the console calls.`);
}

const webConsole = (outdir) => ({
  entryPoints: [
    { in: `${CONSOLE}/main.tsx`, out: "assets/app" },
    { in: `${CONSOLE}/styles/app.css`, out: "assets/app" },
    { in: `${CONSOLE}/icon.svg`, out: "assets/icon" },
    { in: `${CONSOLE}/index.html`, out: "index" },
  ],
  loader: { ".svg": "copy", ".html": "copy" },
  outdir: join(outdir, "console"),
  minify: true,
  plugins: [dropUnusedCore],
});

function licenceOf(folder) {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const texts = readdirSync(folder)
    .filter((file) => /^licen[cs]e/i.test(file))
    .map((file) => readFileSync(join(folder, file), "utf8"));
  return [`${name} ${version}: ${license}\n`, ...texts].join("\n");
}

/** It also writes the terms of the packages that were copied. */
export async function bundle(outdir) {
  const results = await Promise.all([binary, client, webConsole].map((part) => build({ ...COMMON, ...part(outdir) })));
  checkConsole(results.at(-1).metafile);
  const copied = results
    .flatMap(({ metafile }) => Object.keys(metafile.inputs))
    .flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []);
  writeFileSync(join(outdir, "LICENSES.txt"), [...new Set(copied)].sort().map(licenceOf).join("\n\n"));
}
