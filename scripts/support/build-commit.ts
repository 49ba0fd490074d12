// Builds an earlier commit from git history, to run on today's node_modules.
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { buildSync } from "esbuild";

/** False in a shallow clone or an unpacked archive. */
export const hasCommit = (commit: string): boolean =>
  spawnSync("git", ["cat-file", "-e", "--end-of-options", `${commit}^{commit}`]).status === 0;

/** Release 1 has no bundler. It imports BullMQ but uses it only for webhooks, so empty exports let the rest run. */
function bundleRelease1(folder: string): void {
  writeFileSync(join(folder, "no-bullmq.js"), "export let Queue, Worker;");
  buildSync({
    absWorkingDir: folder,
    entryPoints: ["services/cli/main.ts"],
    outdir: "dist/services/cli",
    bundle: true,
    splitting: true,
    packages: "external",
    alias: { bullmq: "./no-bullmq.js" },
    platform: "node",
    format: "esm",
  });
}

/** Builds into an empty folder, and returns the path of the binary. */
export function buildCommit(commit: string, folder: string): string {
  if (!hasCommit(commit)) throw new Error(`This clone has no commit '${commit}'.`);
  execFileSync("git", ["archive", "--output", join(folder, "source.tar"), commit]);
  execFileSync("tar", ["-xf", "source.tar"], { cwd: folder });
  symlinkSync(resolve("node_modules"), join(folder, "node_modules"));
  // Not `npm run build`, which would install that commit's dependencies over ours through the link.
  const bundle = 'import("./scripts/bundle.mjs").then(({ bundle }) => bundle("dist"))';
  if (existsSync(join(folder, "scripts/bundle.mjs"))) execFileSync(process.execPath, ["-e", bundle], { cwd: folder });
  else bundleRelease1(folder);
  return join(folder, "dist/services/cli/main.js");
}
