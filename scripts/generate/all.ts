// `npm run generate`: writes every generated file, into the folder given or the project.
import { execFileSync } from "node:child_process";

const GENERATORS = [
  "catalog/generate",
  "generate/schemas",
  "generate/chart-schema",
  "generate/cli-page",
  "generate/rpc-page",
];
const [folder = "."] = process.argv.slice(2);

execFileSync("buf", ["generate", "--output", folder], { stdio: "inherit" });
// A process for each, since one may import what an earlier one has just replaced.
for (const name of GENERATORS)
  execFileSync(process.execPath, ["--import", "tsx", `scripts/${name}.ts`, folder], { stdio: "inherit" });
