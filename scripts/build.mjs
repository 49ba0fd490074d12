// Installs the locked dependencies if they are missing or out of date, then compiles services/ and gen/ into dist/.
// It is plain JavaScript because it must run where only Node is.
import { execFileSync, execSync } from "node:child_process";
import { chmodSync, existsSync, rmSync, statSync } from "node:fs";

const INSTALLED = "node_modules/.package-lock.json";
const COMPILER = "node_modules/typescript/bin/tsc";

const outOfDate = existsSync(INSTALLED) && statSync("package-lock.json").mtimeMs > statSync(INSTALLED).mtimeMs + 5000;
if (!existsSync(COMPILER) || outOfDate) {
  console.error("Installing dependencies…");
  // Native code comes prebuilt in the packages, so no install script is needed. The last flags undo what an outer
  // `npm install --global` or `npm pack --dry-run` would pass down.
  execSync("npm ci --ignore-scripts --include=dev --no-audit --no-fund --no-global --no-dry-run", {
    stdio: ["ignore", 2, 2],
  });
}

rmSync("dist", { recursive: true, force: true });
// `npm run check` checks the types; skipping that here halves the wait.
execFileSync(process.execPath, [COMPILER, "--project", "tsconfig.build.json", "--noCheck"], {
  stdio: ["ignore", 2, 2],
});
chmodSync("dist/services/cli/main.js", 0o755);
