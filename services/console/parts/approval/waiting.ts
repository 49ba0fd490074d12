// The requests that wait for approval. One read serves the menu, the tab's title and two pages.
import { type Approval, ApprovalState } from "../../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { api } from "../../data/api.ts";
import { type PageRead, usePage } from "../../data/use-page.ts";

/** The first page, unless the URL has `parameter`. */
export const useWaiting = (parameter = ""): PageRead<Approval> =>
  usePage(api.approvals.listApprovals, "approvals", { state: ApprovalState.PENDING }, parameter);

/** As in `3` or `25+`; empty if none waits. */
export const numberWaiting = ({ value }: PageRead<Approval>): string =>
  value?.items.length ? `${value.items.length}${value.next ? "+" : ""}` : "";
