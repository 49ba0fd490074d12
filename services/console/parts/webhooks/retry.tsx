// Sending deliveries again. Each call names the state that was shown, so none repeats a delivery by accident.
import type { CallOptions } from "@connectrpc/connect";
import type { VNode } from "preact";
import { type Delivery, DeliveryState } from "../../../../gen/stripeproxy/v1/webhook_service_pb.ts";
import { LIMITS } from "../../../core/limits.ts";
import { retryInBatches } from "../../../core/webhooks/retry-all.ts";
import { deliveriesInWords, retriedInWords } from "../../../core/words/webhooks.ts";
import { api } from "../../data/api.ts";
import { errorMessage, wasAnswered } from "../../data/errors.ts";
import { useAction } from "../../data/use-action.ts";
import { useRead } from "../../data/use-read.ts";
import { Dialog, useShowDialog } from "../confirm.tsx";
import { Loaded, Problem, Warnings } from "../layout.tsx";
import { Text } from "../values.tsx";
import { LatestResult } from "./result.tsx";

/** Shows the outcome of an action, in place of the last one's. */
type Tell = (outcome: VNode | undefined) => void;

const Outcome = ({ of, problem }: { of: Delivery; problem?: string }): VNode => (
  <>
    <Problem error={problem} />
    <div>
      <code>
        <Text of={of.eventId} />
      </code>
      : <LatestResult of={of} />
    </div>
  </>
);

function ResendDialog({ delivery, receiver, tell }: { delivery: Delivery; receiver: string; tell: Tell }): VNode {
  const { id, state, attempts, eventId } = delivery;
  async function resend(): Promise<void> {
    tell(undefined);
    await api.webhooks.retryDelivery({ id, expectedState: state, expectedAttempts: attempts });
    tell(<Outcome of={delivery} />);
  }
  return (
    <Dialog
      title="Send this event again?"
      confirm="Send it again"
      act={resend}
      ifUnknown="We do not know whether it was queued. If you confirm again, it is still sent only once more."
    >
      <p>
        <Text of={eventId} /> has already been delivered to <Text of={receiver} />. A receiver that does not skip
        repeated events will act on it again.
      </p>
    </Dialog>
  );
}

interface RetryProps {
  delivery: Delivery;
  receiver: string;
  /** The row has left its list. Its button stays, so that the focus does. */
  isGone: boolean;
  tell: Tell;
}

export function RetryButton({ isGone, ...props }: RetryProps): VNode {
  const { delivery, tell } = props;
  const { busy, run } = useAction();
  const show = useShowDialog();
  const isDelivered = delivery.state === DeliveryState.DELIVERED;
  async function retry(): Promise<void> {
    tell(undefined);
    const problem = await api.webhooks.retryDelivery({ id: delivery.id, expectedState: delivery.state }).then(
      () => undefined,
      (error) => `${errorMessage(error)}${wasAnswered(error) ? "" : " We do not know whether it was queued."}`,
    );
    tell(<Outcome of={delivery} problem={problem} />);
  }
  return (
    <button
      type="button"
      class={isGone ? "gone" : undefined}
      aria-disabled={isGone || busy}
      onClick={() => isGone || (isDelivered ? show(<ResendDialog {...props} />) : run(retry))}
    >
      {isDelivered ? "Resend" : "Retry"}
    </button>
  );
}

interface Filters {
  subscriptionId: string;
  state: DeliveryState;
}

async function listIds(filters: Filters, options: CallOptions): Promise<string[]> {
  const ids = new Set<string>();
  let pageToken = "";
  do {
    const page = await api.webhooks.listDeliveries({ ...filters, pageToken, pageSize: LIMITS.pageSize }, options);
    for (const { id } of page.deliveries) ids.add(id);
    pageToken = page.nextPageToken;
  } while (pageToken);
  return [...ids];
}

/** It retries the deliveries that it counted, and none that came later. */
export function RetryAllDialog({ filters, receiver, tell }: { filters: Filters; receiver: string; tell: Tell }): VNode {
  const { state } = filters;
  const listed = useRead(listIds, filters, { once: true });
  async function retry(): Promise<void> {
    const lists = [{ expectedState: state, ids: listed.value ?? [] }];
    const { queuedCount, skippedCount, warnings } = await retryInBatches(api.webhooks.retryDeliveries, lists);
    tell(
      <>
        <p>{retriedInWords(queuedCount, skippedCount)} The lists show how each one ends.</p>
        <Warnings texts={warnings} />
      </>,
    );
  }
  return (
    <Dialog
      title="Retry all of these?"
      confirm="Retry them"
      waiting={!listed.value?.length}
      act={retry}
      ifUnknown="We do not know how many were queued. If you confirm again, none that was delivered is sent again."
    >
      <Loaded read={listed}>
        {(ids) => (
          <p>
            This queues {deliveriesInWords(ids.length, DeliveryState[state].toLowerCase())} to <Text of={receiver} />.
            Any that has been delivered meanwhile is left alone, and each is sent only if its subscriber may read it by
            then.
          </p>
        )}
      </Loaded>
    </Dialog>
  );
}
