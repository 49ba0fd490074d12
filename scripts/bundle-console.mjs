// Bundles services/console/ into the static files that the control plane serves.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";

const SOURCE = "services/console";

/** The bundle holds copies of these packages, so it carries their terms. */
function licenceOf(folder) {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const texts = readdirSync(folder)
    .filter((file) => /^licen[cs]e/i.test(file))
    .map((file) => readFileSync(join(folder, file), "utf8"));
  return [`${name} ${version}: ${license}\n`, ...texts].join("\n");
}

export async function bundleConsole(outdir) {
  const { metafile } = await build({
    entryPoints: [
      { in: `${SOURCE}/main.tsx`, out: "assets/app" },
      { in: `${SOURCE}/styles/app.css`, out: "assets/app" },
      { in: `${SOURCE}/icon.svg`, out: "assets/icon" },
      { in: `${SOURCE}/index.html`, out: "index" },
    ],
    loader: { ".svg": "copy", ".html": "copy" },
    outdir,
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2023",
    metafile: true,
    logLevel: "warning",
  });
  const packages = Object.keys(metafile.inputs).flatMap(
    (path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
  );
  writeFileSync(join(outdir, "LICENSES.txt"), [...new Set(packages)].sort().map(licenceOf).join("\n\n"));
}
