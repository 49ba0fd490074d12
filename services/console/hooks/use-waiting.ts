// The requests that wait for approval. One poll serves the menu, the tab's title and two pages.
import { createContext } from "preact";
import { useContext } from "preact/hooks";
import { type Approval, ApprovalState } from "../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { SECOND_MS } from "../../core/time.ts";
import { api } from "../api.ts";
import { type Load, useLoad } from "./use-load.ts";
import { type Fetch, fillPage, type Page } from "./use-page.ts";

export const APPROVALS_EVERY_MS = 3 * SECOND_MS;

export const approvalsIn =
  (state: ApprovalState): Fetch<Approval> =>
  async (paging, options) => {
    const { approvals, nextPageToken } = await api.approvals.listApprovals({ ...paging, state }, options);
    return { items: approvals, next: nextPageToken };
  };

export const usePollOfWaiting = (): Load<Page<Approval>> =>
  useLoad("waiting", ({ signal }) => fillPage(approvalsIn(ApprovalState.PENDING), "", signal), APPROVALS_EVERY_MS);

export const WaitingContext = createContext<Load<Page<Approval>>>({ reload() {} });
export const useWaiting = (): Load<Page<Approval>> => useContext(WaitingContext);

/** As in `3` or `25+`; empty if none waits. */
export const numberWaiting = ({ value }: Load<Page<Approval>>): string =>
  value?.items.length ? `${value.items.length}${value.next ? "+" : ""}` : "";
