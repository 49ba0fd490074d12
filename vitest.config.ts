import { defineConfig } from "vitest/config";
import { SlowFirst } from "./test/support/slow-first.ts";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: "test/support/global-setup.ts",
    setupFiles: "test/support/seed.ts",
    // Tests wait for conditions, so these limits matter only when something is broken.
    testTimeout: 90_000,
    hookTimeout: 90_000,
    // Most tests wait on sockets and processes, so more files than cores can run at once.
    maxWorkers: 4,
    // A worker loads the product once for all its files, so a test must undo what it changes in its process.
    isolate: false,
    sequence: { sequencer: SlowFirst },
  },
});
