// Installs the locked dependencies if they are missing or out of date, then compiles services/ and gen/ into dist/,
// with the console in dist/console/. It is plain JavaScript because it must run where only Node is.
import { execFileSync, execSync } from "node:child_process";
import { chmodSync, existsSync, readFileSync, renameSync, rmSync } from "node:fs";

const COMPILER = "node_modules/typescript-7/bin/tsc";

const readJson = (path) => (existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : {});
const locked = Object.entries(readJson("package-lock.json").packages).filter(
  ([path, { optional }]) => path !== "" && !optional,
);

if (locked.some(([path, { version }]) => readJson(`${path}/package.json`).version !== version)) {
  console.error("Installing dependencies…");
  // Native code comes prebuilt in the packages, so no install script is needed. The last flags undo what an outer
  // `npm install --global` or `npm pack --dry-run` would pass down.
  execSync("npm ci --ignore-scripts --include=dev --no-audit --no-fund --no-global --no-dry-run", {
    stdio: ["ignore", 2, 2],
  });
}

// Built aside and swapped in, so that a server or a command that runs from dist/ is not left without it meanwhile.
const fresh = `dist.${process.pid}`;
try {
  // Only the client's types are exported. `npm run check` checks them; skipping that here halves the wait.
  execFileSync(process.execPath, [COMPILER, "--project", "tsconfig.build.json", "--noCheck", "--outDir", fresh], {
    stdio: ["ignore", 2, 2],
  });
  await (await import("./bundle.mjs")).bundle(fresh);
  chmodSync(`${fresh}/services/cli/main.js`, 0o755);
  if (existsSync("dist")) renameSync("dist", `${fresh}.old`);
  renameSync(fresh, "dist");
} finally {
  for (const folder of [fresh, `${fresh}.old`]) rmSync(folder, { recursive: true, force: true });
}
