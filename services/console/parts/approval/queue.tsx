import type { VNode } from "preact";
import { useRef } from "preact/hooks";
import type { Approval } from "../../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { refreshAll } from "../../data/refresh.ts";
import type { Page } from "../../data/use-page.ts";
import type { Read } from "../../data/use-read.ts";
import { Empty, Loaded } from "../layout.tsx";
import { Pager } from "../paged-table.tsx";
import { ApprovalCard } from "./card.tsx";

/** A card that has left the newest page asks for itself, so a flood must not make them without end. */
const MOST_CARDS = 75;
const DECIDED_KEPT = 3;

/** New ones go below the last card that may still wait, so that no button moves under the pointer. */
function withArrivals(before: readonly Approval[], { items, next }: Page<Approval>): readonly Approval[] {
  const shown = before.map((old) => items.find(({ id }) => id === old.id) ?? old);
  const isIn = (list: readonly Approval[], { id }: Approval): boolean => list.some((other) => other.id === id);
  const arrived = items.toReversed().filter((each) => !isIn(shown, each));
  if (arrived.length === 0) return shown;
  const at = next ? shown.length : shown.findLastIndex((each) => isIn(items, each)) + 1;
  return [...shown.slice(0, at), ...arrived, ...shown.slice(at, at + DECIDED_KEPT)].slice(0, MOST_CARDS);
}

/** What waits, the oldest first. A card stays after its decision, to show the result. */
export function Queue({ read }: { read: Read<Page<Approval>> }): VNode {
  const shown = useRef<readonly Approval[]>([]);
  if (read.value) shown.current = withArrivals(shown.current, read.value);
  function startAnew(): void {
    shown.current = [];
    refreshAll();
  }
  return (
    <Loaded read={read}>
      {({ items, next }) => (
        <>
          {shown.current.map((approval) => (
            <ApprovalCard key={approval.id} approval={approval} isListed={items.some(({ id }) => id === approval.id)} />
          ))}
          {items.length === 0 && (
            <div class="card">
              <Empty>
                Nothing is waiting. New requests show here by themselves. To hold requests for a person, give a role a
                rule with <code>action: ask</code>, or a budget with <code>over: ask</code>.
              </Empty>
            </div>
          )}
          {shown.current.length === MOST_CARDS && (
            <button type="button" onClick={startAnew}>
              More have arrived. Show the newest
            </button>
          )}
          <Pager parameter="page" next={next} />
        </>
      )}
    </Loaded>
  );
}
