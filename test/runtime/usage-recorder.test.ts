import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { UsageRecorder } from "../../services/runtime/recording/usage-recorder.ts";
import { startLink } from "../support/link.ts";
import { newPlace, openStore } from "../support/stores.ts";

test("counts wait out an outage within a bound, and what does not fit is announced", async () => {
  const link = await startLink(newPlace().url);
  const { counters } = await openStore(newPlace("redis", link.url));
  const logged = [];
  const recorder = new UsageRecorder(counters, (line) => logged.push(line), 2);
  const credential = { id: "cred_1", ancestors: [] };
  link.cut();
  for (const operation of ["a", "a", "b", "c"]) recorder.allowed(credential, operation, [], 5);
  await until("a flush to fail", () => logged.length > 0);
  link.down = false;
  await until("the store", () => counters.get("cred_1:usage"));
  await recorder.close();

  expect(await counters.get("cred_1:usage")).toEqual({ t: 5, "t a": 5, "t b": 5, "a a": 2, "a b": 1 });
  expect(logged).toEqual([
    expect.stringMatching(/^warning: storing usage failed: Redis at /),
    expect.stringContaining("1 requests were not counted"),
    "storing usage works again",
  ]);
});
