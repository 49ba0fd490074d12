// The checks run here, beside the other tests, since by themselves they would leave all cores but one idle.
import { expect, test } from "vitest";
import { run } from "./support/processes.ts";

const CHECK_MS = 400_000;

test("`npm run check` passes: style, types, the API's compatibility and the generated files", {
  timeout: CHECK_MS,
}, async () => {
  const { status, stdout, stderr } = await run("npm", ["run", "check"]);
  expect(status, stdout + stderr).toBe(0);
});
