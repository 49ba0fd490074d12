import { readFileSync } from "node:fs";
import { transformSync } from "esbuild";
import { expect, test } from "vitest";
import { run } from "../support/processes.ts";

/** The state of V8's caches for the computed keys in `process.nextTick`, after ticks, full collections and ticks. */
async function tickCaches(setUp) {
  const script = `
    import { setImmediate as turn } from "node:timers/promises";
    ${transformSync(readFileSync("services/runtime/tune-v8.ts", "utf8"), { loader: "ts" }).code}
    async function ticks() {
      for (let n = 0; n < 100; n++) process.nextTick(() => {});
      await turn();
    }
    ${setUp};
    await ticks();
    for (let n = 0; n < 5; n++) gc();
    await ticks();
    %DebugPrint(process.nextTick);`;
  const flags = ["--expose-gc", "--allow-natives-syntax", "--input-type=module", "--eval"];
  const { stdout } = await run(process.execPath, [...flags, script]);
  return new Set([...stdout.matchAll(/DefineKeyedOwnPropertyInLiteral (\w+)/g)].map(([, state]) => state));
}

test("full collections in a quiet process leave process.nextTick on its fast path", async () => {
  expect(await tickCaches("tuneV8()")).toEqual(new Set(["MONOMORPHIC"]));
});
