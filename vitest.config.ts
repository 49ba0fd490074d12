import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: "test/support/global-setup.ts",
    setupFiles: "test/support/seed.ts",
    // Tests wait for conditions, so these limits matter only when something is broken.
    testTimeout: 90_000,
    hookTimeout: 90_000,
    // Most tests wait on sockets and processes, so more files than cores can run at once.
    maxWorkers: 3,
  },
});
