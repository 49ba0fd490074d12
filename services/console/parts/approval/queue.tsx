import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import type { Approval } from "../../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { count } from "../../../core/words/numbers.ts";
import { Empty, Loaded } from "../layout.tsx";
import { Pager } from "../paged-table.tsx";
import { ApprovalCard } from "./card.tsx";
import { useWaiting } from "./waiting.ts";

/** So that a tab that is left open does not grow without end. */
const MOST_CARDS = 100;

/** What waits, the oldest first. A card keeps its place until the reader clears it, and new ones go at the end. */
export function Queue(): VNode {
  const read = useWaiting("page");
  const cards = useRef(new Map<string, Approval>()).current;
  const [, redraw] = useState({});
  const listed = new Set(read.value?.items.map(({ id }) => id));
  for (const approval of read.value?.items ?? [])
    if (cards.has(approval.id) || cards.size < MOST_CARDS) cards.set(approval.id, approval);
  const ended = [...cards.keys()].filter((id) => !listed.has(id));
  const isFull = [...listed].some((id) => !cards.has(id));
  function clear(): void {
    for (const id of ended) cards.delete(id);
    redraw({});
  }
  return (
    <Loaded read={read}>
      {({ items, next, response: { totalSize = items.length } }) => (
        <>
          <p class="muted">
            {totalSize > 0
              ? `${count(totalSize, "request is", "requests are")} waiting, the oldest first.`
              : "Nothing is waiting."}
          </p>
          {[...cards.values()].map((approval) => (
            <ApprovalCard key={approval.id} approval={approval} isListed={listed.has(approval.id)} />
          ))}
          {totalSize === 0 && cards.size === 0 && (
            <div class="card">
              <Empty>
                New requests show here by themselves. To hold requests for a person, give a role a rule with{" "}
                <code>action: ask</code>, or a budget with <code>over: ask</code>.
              </Empty>
            </div>
          )}
          {ended.length > 0 && (
            <div class="actions">
              <button type="button" onClick={clear}>
                Clear the {count(ended.length, "that no longer waits", "that no longer wait")}
              </button>
              {isFull && "More are waiting, and show once you have cleared these."}
            </div>
          )}
          <Pager parameter="page" next={next} />
        </>
      )}
    </Loaded>
  );
}
