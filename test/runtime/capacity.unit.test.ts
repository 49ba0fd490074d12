import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, test } from "vitest";
import { ANONYMOUS, Capacity, Share } from "../../services/runtime/capacity.ts";

function shareOf(capacity, owner) {
  const share = new Share(capacity);
  share.assignTo(owner);
  return share;
}

/** Takes requests for an owner until it is refused, and returns them. */
function fill(capacity, owner) {
  const taken = [];
  for (let share = shareOf(capacity, owner); !share.enter(); share = shareOf(capacity, owner)) taken.push(share);
  return taken;
}

test("each greedy owner leaves room for the next, and those without a credential get little", () => {
  const capacity = new Capacity({ requests: 1000, bytes: 1000 });
  const taken = [ANONYMOUS, "a", "b", "c"].map((owner) => fill(capacity, owner));
  expect(taken.map(({ length }) => length)).toEqual([50, 713, 178, 45]);
  for (const share of taken.flat()) share.release();
  expect(capacity.requests).toBe(0);
});

test("bytes move with a request to its new owner's account, and none are taken after its end", () => {
  const capacity = new Capacity({ requests: 1000, bytes: 1900 });
  const share = shareOf(capacity, ANONYMOUS);
  expect([share.hold(100), share.hold(100)?.reason]).toEqual([undefined, "overloaded"]);
  share.assignTo("a");
  expect([share.hold(1000), capacity.bytes]).toEqual([undefined, 1000]);
  share.release();
  share.release();
  expect([share.hold(1)?.reason, capacity.bytes, capacity.owners.size]).toEqual(["overloaded", 0, 0]);
});

test("one owner's work waits for turns of the event loop, in order, and another's does not wait for it", async () => {
  const capacity = new Capacity();
  const done = [];
  const greedy = Array.from({ length: 10 }, (_, n) => {
    // Each request ends at once, as a refused one does.
    const share = shareOf(capacity, "greedy");
    const work = share.inTurn(() => done.push(n), 2);
    share.release();
    return work;
  });
  await nextTurn();
  shareOf(capacity, "other").inTurn(() => done.push("other"));
  await Promise.all(greedy);
  expect(done.indexOf("other")).toBeLessThan(3);
  expect(done.filter((each) => each !== "other")).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
});

test("waiting work lets new connections be accepted first, but not for ever", async () => {
  const capacity = new Capacity();
  const share = shareOf(capacity, "greedy");
  share.inTurn(() => {}, 2);
  let done = false;
  share.inTurn(() => {
    done = true;
  });
  while (!done && capacity.arrivals++ < 1000) await nextTurn();
  expect(capacity.arrivals).toSatisfy((turns) => turns > 10 && turns < 100);
});
