// Fails if a generated file is not what `npm run generate` would write.
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative } from "node:path";

function generatedFiles(root: string): string[] {
  const entries = readdirSync(join(root, "gen"), { recursive: true, withFileTypes: true });
  return [
    ...entries.filter((entry) => entry.isFile()).map(({ parentPath, name }) => relative(root, join(parentPath, name))),
    "deploy/chart/values.schema.json",
    "docs/reference/grants.md",
    "docs/reference/cli.md",
    "docs/reference/rpc.md",
  ];
}

const readText = (path: string): string | undefined => (existsSync(path) ? readFileSync(path, "utf8") : undefined);

const fresh = mkdtempSync(join(tmpdir(), "stripe-proxy-gen-"));
try {
  execFileSync(process.execPath, ["--import", "tsx", "scripts/generate/all.ts", fresh], { stdio: "inherit" });
  const files = [...new Set([...generatedFiles("."), ...generatedFiles(fresh)])];
  const drifted = files.filter((file) => readText(file) !== readText(join(fresh, file)));
  console.log(
    drifted.length > 0
      ? `Out of date; run \`npm run generate\`:\n${drifted.join("\n")}`
      : `${files.length} generated files are up to date.`,
  );
  process.exitCode = drifted.length > 0 ? 1 : 0;
} finally {
  rmSync(fresh, { recursive: true });
}
