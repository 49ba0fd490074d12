// `stripe-proxy/client`. It imports generated code and Connect, and nothing of the servers.
import type { MessageInitShape } from "@bufbuild/protobuf";
import { timestampMs } from "@bufbuild/protobuf/wkt";
import { type Client, createClient, type Interceptor } from "@connectrpc/connect";
import { createConnectTransport } from "@connectrpc/connect-node";
import { ActivityService } from "../../gen/stripeproxy/v1/activity_service_pb.ts";
import { ApprovalService } from "../../gen/stripeproxy/v1/approval_service_pb.ts";
import { CredentialService, type SignCredentialRequestSchema } from "../../gen/stripeproxy/v1/credential_service_pb.ts";
import { OperatorService } from "../../gen/stripeproxy/v1/operator_service_pb.ts";
import { RoleService } from "../../gen/stripeproxy/v1/role_service_pb.ts";
import { StatusService } from "../../gen/stripeproxy/v1/status_service_pb.ts";
import { TenantService } from "../../gen/stripeproxy/v1/tenant_service_pb.ts";
import { WebhookService } from "../../gen/stripeproxy/v1/webhook_service_pb.ts";

export * from "../../gen/stripeproxy/v1/activity_service_pb.ts";
export * from "../../gen/stripeproxy/v1/approval_service_pb.ts";
export * from "../../gen/stripeproxy/v1/credential_service_pb.ts";
export * from "../../gen/stripeproxy/v1/operator_service_pb.ts";
export * from "../../gen/stripeproxy/v1/policy_pb.ts";
export * from "../../gen/stripeproxy/v1/propagation_pb.ts";
export * from "../../gen/stripeproxy/v1/role_service_pb.ts";
export * from "../../gen/stripeproxy/v1/status_service_pb.ts";
export * from "../../gen/stripeproxy/v1/tenant_service_pb.ts";
export * from "../../gen/stripeproxy/v1/webhook_service_pb.ts";

export interface ClientOptions {
  /** The control plane, as in `http://127.0.0.1:9091`. */
  url: string;
  /** The admin token, an operator's token, or a credential with `can_delegate`. */
  token: string;
}

export interface Clients {
  activity: Client<typeof ActivityService>;
  approvals: Client<typeof ApprovalService>;
  credentials: Client<typeof CredentialService>;
  operators: Client<typeof OperatorService>;
  roles: Client<typeof RoleService>;
  status: Client<typeof StatusService>;
  tenants: Client<typeof TenantService>;
  webhooks: Client<typeof WebhookService>;
}

const TIMEOUT_MS = 15_000;

/** Typed clients for the control plane. A failed call throws a `ConnectError`. */
export function createClients({ url, token }: ClientOptions): Clients {
  // Checked here, because the error that a bad header raises would quote it.
  if (!/^[!-~]+$/.test(token ?? ""))
    throw new TypeError("The token is missing, or has spaces or other characters that no token has.");
  const authorize: Interceptor = (next) => (request) => {
    request.header.set("authorization", `Bearer ${token}`);
    return next(request);
  };
  const transport = createConnectTransport({
    baseUrl: url,
    httpVersion: "1.1",
    interceptors: [authorize],
    defaultTimeoutMs: TIMEOUT_MS,
  });
  return {
    activity: createClient(ActivityService, transport),
    approvals: createClient(ApprovalService, transport),
    credentials: createClient(CredentialService, transport),
    operators: createClient(OperatorService, transport),
    roles: createClient(RoleService, transport),
    status: createClient(StatusService, transport),
    tenants: createClient(TenantService, transport),
    webhooks: createClient(WebhookService, transport),
  };
}

export interface RenewingCredential {
  /** A credential with at least a tenth of its life left. */
  current(): Promise<string>;
  /** For Stripe's Node SDK: `new Stripe("", { authenticator })`. */
  authenticator(request: { headers: Record<string, unknown> }): Promise<void>;
}

/**
 * Signs a credential on first use, and another once half of its life has passed. Calls go on with the old one
 * meanwhile, so a short outage of the control plane fails none. It keeps no timer, and needs no closing.
 */
export function renewingCredential(
  credentials: Clients["credentials"],
  request: MessageInitShape<typeof SignCredentialRequestSchema>,
): RenewingCredential {
  let held: { text: string; renewAtMs: number; dropAtMs: number } | undefined;
  let renewal: Promise<string> | undefined;

  async function sign(): Promise<string> {
    // Only the length of life is taken from the server, so the two clocks need not agree.
    const askedAtMs = Date.now();
    const { credential, info } = await credentials.signCredential(request);
    const lifeMs =
      info?.expireTime && info.createTime
        ? timestampMs(info.expireTime) - timestampMs(info.createTime)
        : Number.POSITIVE_INFINITY;
    held = { text: credential, renewAtMs: askedAtMs + lifeMs * 0.5, dropAtMs: askedAtMs + lifeMs * 0.9 };
    return credential;
  }

  async function current(): Promise<string> {
    if (held && Date.now() < held.renewAtMs) return held.text;
    renewal ??= sign().finally(() => {
      renewal = undefined;
    });
    if (!held || Date.now() >= held.dropAtMs) return renewal;
    renewal.catch(() => {});
    return held.text;
  }

  return {
    current,
    async authenticator({ headers }) {
      headers.Authorization = `Bearer ${await current()}`;
    },
  };
}
