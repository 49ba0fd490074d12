import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll } from "vitest";
import { buildCommit, hasCommit } from "../../scripts/support/build-commit.ts";

const COMMIT = "e9abb0c";

export const hasRelease2 = hasCommit(COMMIT);

/** Builds release 2 for one test file. Pass the result as the options of `runBinary` or `cluster.start`. */
export function buildRelease2() {
  const release = { binary: "" };
  let folder: string;
  beforeAll(() => {
    folder = mkdtempSync(join(tmpdir(), "stripe-proxy-release-2-"));
    release.binary = buildCommit(COMMIT, folder);
  });
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return release;
}
