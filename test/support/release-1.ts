import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { buildSync } from "esbuild";
import { afterAll, beforeAll } from "vitest";

const COMMIT = "7fb68e3";

/** A shallow clone or an unpacked archive lacks it. */
export const hasRelease1 = spawnSync("git", ["cat-file", "-e", `${COMMIT}^{commit}`]).status === 0;

/** Builds release 1 from git history for one test file. It runs on today's node_modules, which keep BullMQ for it. */
export function buildRelease1() {
  const release = { binary: "" };
  let folder: string;
  beforeAll(() => {
    folder = mkdtempSync(join(tmpdir(), "stripe-proxy-release-1-"));
    execFileSync("git", ["archive", "--output", join(folder, "source.tar"), COMMIT]);
    execFileSync("tar", ["-xf", "source.tar"], { cwd: folder });
    symlinkSync(resolve("node_modules"), join(folder, "node_modules"));
    // esbuild takes a fraction of a second, where its own build with tsc takes ten.
    buildSync({
      absWorkingDir: folder,
      entryPoints: ["services/cli/main.ts"],
      outdir: "dist/services/cli",
      bundle: true,
      splitting: true,
      packages: "external",
      platform: "node",
      format: "esm",
    });
    release.binary = join(folder, "dist/services/cli/main.js");
  });
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return release;
}
