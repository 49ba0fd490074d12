// Joins our own modules into fewer files, since Node takes longer to find and link a module than to run it.
// Dependencies stay in node_modules, where their updates reach them.
import { build } from "esbuild";

export async function bundleServices(outdir) {
  await build({
    // The files that package.json names.
    entryPoints: ["services/cli/main.ts", "services/client/client.ts", "services/data-plane/inspector/thread.ts"],
    outbase: ".",
    outdir,
    bundle: true,
    packages: "external",
    // What is imported late still loads late.
    splitting: true,
    // As deep as cli/version.ts, which finds package.json from there.
    chunkNames: "services/chunks/[name]-[hash]",
    platform: "node",
    format: "esm",
    target: "es2023",
    logLevel: "warning",
  });
}
