import { defineConfig } from "vitest/config";
import { SlowFirst } from "./test/support/slow-first.ts";

const DEPLOY = "test/**/*.deploy.test.ts";

// All kinds of tests are one project, since each project would start workers of its own, which load the product anew.
const common = {
  include: ["test/**/*.test.ts"],
  exclude: [DEPLOY],
  setupFiles: "test/support/seed.ts",
  globalSetup: "test/support/global-setup.ts",
  // Tests wait for conditions, so these limits matter only when something is broken.
  testTimeout: 90_000,
  hookTimeout: 90_000,
  // Most tests wait on sockets and timers, so more files than cores can run at once.
  maxWorkers: 5,
  // A worker loads the product once for all its files, so a test must undo what it changes in its process.
  isolate: false,
  sequence: { sequencer: SlowFirst },
  experimental: { fsModuleCache: true },
};

// These need programs that `npm test` must do without, so only `npm run test:deploy` runs them.
const deploy = {
  ...common,
  include: [DEPLOY],
  exclude: [],
  globalSetup: [common.globalSetup, "test/deploy/global-setup.ts"],
  testTimeout: 300_000,
  // With the cache, Vitest cannot print an error of the global setup, such as that a program is missing.
  experimental: { fsModuleCache: false },
};

export default defineConfig(({ mode }) => ({ test: mode === "deploy" ? deploy : common }));
