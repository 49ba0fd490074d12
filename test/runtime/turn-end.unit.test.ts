import { setImmediate as endOfTurn } from "node:timers/promises";
import { expect, test } from "vitest";
import { TurnEnd } from "../../services/runtime/turn-end.ts";

test("work waits for the turn's end, and a fault in one piece costs no other", async () => {
  const done = [];
  const lines = [];
  const turnEnd = new TurnEnd((line) => lines.push(line));
  turnEnd.add(() => done.push(1));
  turnEnd.add(() => {
    throw new Error("broken");
  });
  turnEnd.add(() => done.push(2));
  expect(done).toEqual([]);
  await endOfTurn();
  expect(done).toEqual([1, 2]);
  expect(lines).toEqual([expect.stringContaining("unexpected error: Error: broken")]);
});

test("work that was flushed at a stop is not done again", async () => {
  const done = [];
  const turnEnd = new TurnEnd(() => {});
  turnEnd.add(() => done.push(1));
  turnEnd.flush();
  expect(done).toEqual([1]);
  await endOfTurn();
  expect(done).toEqual([1]);
});

test("those who wait in one turn go on together, and one who then waits again needs another turn", async () => {
  const done = [];
  const turnEnd = new TurnEnd(() => {});
  void turnEnd.wait().then(() => done.push(1) && turnEnd.wait().then(() => done.push(3)));
  void turnEnd.wait().then(() => done.push(2));
  await Promise.resolve();
  expect(done).toEqual([]);
  await endOfTurn();
  expect(done).toEqual([1, 2]);
  await endOfTurn();
  expect(done).toEqual([1, 2, 3]);
});
