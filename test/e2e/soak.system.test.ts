import { expect, test } from "vitest";
import { check } from "../../scripts/soak/check.ts";
import { recordHistory, saveHistory } from "../../scripts/soak/run.ts";

test("a fleet keeps every promise while its processes and Redis are killed, frozen and restarted", async () => {
  const history = await recordHistory(Number(process.env.SEED ?? 1));
  const { broken, unexercised, text } = check(history);
  if (broken.length + unexercised.length > 0) expect.fail(`${text}The history is in ${saveHistory(history)}`);
  // Three kinds for each of the three targets, and Redis's flush.
  expect(new Set(history.faults.map(({ kind, target }) => `${kind} ${target}`)).size).toBe(10);
}, 240_000);
