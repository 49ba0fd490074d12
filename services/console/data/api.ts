// The public RPCs, and the console's own few calls. Both go to the console's folder, where the session's cookie is.
import { Code, ConnectError, createClient } from "@connectrpc/connect";
import { errorFromJson } from "@connectrpc/connect/protocol-connect";
import { createConnectTransport } from "@connectrpc/connect-web";
import { ActivityService } from "../../../gen/stripeproxy/v1/activity_service_pb.ts";
import { ApprovalService } from "../../../gen/stripeproxy/v1/approval_service_pb.ts";
import { CredentialService } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { OperatorService } from "../../../gen/stripeproxy/v1/operator_service_pb.ts";
import { RoleService } from "../../../gen/stripeproxy/v1/role_service_pb.ts";
import { StatusService } from "../../../gen/stripeproxy/v1/status_service_pb.ts";
import { TenantService } from "../../../gen/stripeproxy/v1/tenant_service_pb.ts";
import { WebhookService } from "../../../gen/stripeproxy/v1/webhook_service_pb.ts";
import { SECOND_MS } from "../../core/time.ts";
import { BASE } from "../router.tsx";

const TIMEOUT_MS = 20 * SECOND_MS;

export interface Operator {
  name: string;
  access: string;
  /** The names of the RPCs that their access allows. */
  may: string[];
  /** They came through single sign-on. */
  isSso?: boolean;
}

export interface GrantInfo {
  name: string;
  operations: number;
  /** Of a grant that opens one operation. */
  route?: string;
  sensitive: boolean;
}

/** What the control plane wrote into the page: where single sign-on starts, and why it has just failed. */
export const pageData: { ssoUrl?: string; ssoProblem?: string } = JSON.parse(
  document.getElementById("app")?.dataset.page ?? "{}",
);

/** Tells the app that the control plane no longer takes the session. */
export const sessionEnds = new EventTarget();

let shownOperator = "";

/** Each RPC says whose name the page shows, and is refused if another tab has signed in as someone else since. */
export function actAs(name = ""): void {
  shownOperator = name;
}

async function ownFetch(input: RequestInfo | URL, init: RequestInit = {}): Promise<Response> {
  const headers = new Headers(init.headers);
  headers.set("console-request", "1");
  headers.set("console-operator", shownOperator);
  return fetch(input, { ...init, headers }).catch((cause) => {
    throw init.signal?.aborted ? cause : new ConnectError("The control plane cannot be reached.", Code.Unavailable);
  });
}

const transport = createConnectTransport({
  baseUrl: new URL("rpc", BASE).href,
  defaultTimeoutMs: TIMEOUT_MS,
  async fetch(input, init) {
    const response = await ownFetch(input, init);
    if (response.status === 401) sessionEnds.dispatchEvent(new Event("end"));
    return response;
  },
});

export const api = {
  activity: createClient(ActivityService, transport),
  approvals: createClient(ApprovalService, transport),
  credentials: createClient(CredentialService, transport),
  operators: createClient(OperatorService, transport),
  roles: createClient(RoleService, transport),
  status: createClient(StatusService, transport),
  tenants: createClient(TenantService, transport),
  webhooks: createClient(WebhookService, transport),
};

export async function call<Value>(method: string, path: string, headers: HeadersInit = {}): Promise<Value> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const response = await ownFetch(new URL(path, BASE), { method, headers, signal }).catch((error) => {
    throw signal.aborted ? new ConnectError("timeout", Code.DeadlineExceeded) : error;
  });
  const body = await response.json().catch(() => undefined);
  if (response.ok && body !== undefined) return body;
  throw errorFromJson(body, undefined, new ConnectError(`The server answered ${response.status}.`));
}

export const whoIsSignedIn = (): Promise<Operator | null> => call("GET", "session");
export const signInWithCode = (code: string): Promise<Operator> => call("POST", "session", { "console-code": code });
export const signOut = (): Promise<null> => call("DELETE", "session");
export const getToken = (): Promise<{ token: string; expireTimeMs: number }> => call("POST", "token");
export const listGrants = (): Promise<GrantInfo[]> => call("GET", "grants");

export async function signInWithToken(token: string): Promise<Operator> {
  // Checked here, because the error that a bad header raises could quote it.
  if (!/^[!-~]+$/.test(token)) throw new Error("A token has no spaces or special characters. Paste it again.");
  return call("POST", "session", { "console-token": token });
}
