import { createContextKey, type HandlerContext } from "@connectrpc/connect";
import type { Admission, Gate } from "../core/access/gate.ts";
import type { OperatorAccess } from "../core/state/kinds/operator.ts";
import type { Approvals } from "../runtime/approvals.ts";
import type { ActivityRecorder } from "../runtime/recording/activity-recorder.ts";
import type { ServiceContext } from "../runtime/service.ts";
import type { Retention } from "../store/ports/activity.ts";
import type { FeedFollower } from "../store/sync/follower.ts";
import type { RevokedIndex } from "../store/sync/revoked-index.ts";
import type { Polls } from "./console/polls.ts";
import type { Provider } from "./console/sso/provider.ts";
import type { NameIndex } from "./credentials/name-index.ts";

/** What all calls share. */
export interface Plane extends ServiceContext {
  gate: Gate;
  feed: FeedFollower;
  revokedIndex: RevokedIndex;
  nameIndex: NameIndex;
  activity: ActivityRecorder;
  approvals: Approvals;
  retention: Retention;
  polls: Polls;
  /** Absent if the admin token is turned off. */
  isAdminToken?(token: string): boolean;
  /** Of single sign-on. */
  provider?: Provider;
}

/** One authenticated call. */
export interface RpcCall {
  /** The client's address, behind any trusted proxies. */
  address: string;
  token: string;
  /** `admin`, an operator's name, a credential's id, or `unknown`. */
  actor: string;
  /** Like `actor`, but a credential's root in place of its id, and empty for an unknown caller. */
  owner: string;
  /** Set if the caller is the admin or an operator. */
  access?: OperatorAccess;
  /** Set if the caller is an operator. `aliases` has every name that they are known by, `actor` too. */
  person?: { groups: readonly string[]; aliases: readonly string[] };
  /** Set if the caller is a delegating credential. */
  delegate?: Admission;
  /** What its handler adds to the audit line. */
  audit: {
    credential_id?: string;
    parent_id?: string;
    role?: string;
    tenant?: string;
    approval_id?: string;
    proxy_id?: string;
    issuer?: string;
    /** Of the account that signs in to the console. */
    subject?: string;
    operator?: string;
    access?: string;
    groups?: string[];
    changes?: string[];
    trace_id?: string;
    writes_only?: boolean;
    subscription_id?: string;
    name?: string;
    grants?: string[];
    reason?: string;
    complete?: boolean;
  };
  /** A page of the console made it. */
  isFromConsole?: boolean;
  /** Its handler was reached. */
  wasLetIn?: boolean;
  /** `ok` or the error's code, once the request has been read. */
  code?: string;
  /** What the caller was told, if the call failed. */
  error?: string;
}

export const CALL = createContextKey<RpcCall | undefined>(undefined);

export function currentCall({ values }: HandlerContext): RpcCall {
  const call = values.get(CALL);
  if (!call) throw new Error("A handler was reached without authentication.");
  return call;
}
