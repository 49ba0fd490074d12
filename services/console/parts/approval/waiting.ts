// The requests that wait for approval. One read serves the menu, the tab's title and two pages.
import {
  type Approval,
  ApprovalState,
  type ListApprovalsResponse,
} from "../../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { api } from "../../data/api.ts";
import { type PageRead, usePage } from "../../data/use-page.ts";

export type Waiting = PageRead<Approval, ListApprovalsResponse>;

/** The oldest first. The first page, unless the URL has `parameter`. */
export const useWaiting = (parameter = ""): Waiting =>
  usePage(api.approvals.listApprovals, "approvals", { state: ApprovalState.PENDING, oldestFirst: true }, parameter);

/** On all pages. Empty if none waits. */
export const numberWaiting = ({ value }: Waiting): string => `${value?.response.totalSize || ""}`;
