// `stripe-proxy/client`. It imports generated code and Connect, and nothing of the servers.
import type { MessageInitShape } from "@bufbuild/protobuf";
import { type Client, createClient, type Interceptor } from "@connectrpc/connect";
import { ActivityService } from "../../gen/stripeproxy/v1/activity_service_pb.ts";
import { ApprovalService } from "../../gen/stripeproxy/v1/approval_service_pb.ts";
import { CredentialService, type SignCredentialRequestSchema } from "../../gen/stripeproxy/v1/credential_service_pb.ts";
import { OperatorService } from "../../gen/stripeproxy/v1/operator_service_pb.ts";
import { RoleService } from "../../gen/stripeproxy/v1/role_service_pb.ts";
import { StatusService } from "../../gen/stripeproxy/v1/status_service_pb.ts";
import { TenantService } from "../../gen/stripeproxy/v1/tenant_service_pb.ts";
import { WebhookService } from "../../gen/stripeproxy/v1/webhook_service_pb.ts";
import { authenticatorOf, renewing } from "./renewal.ts";
import { transportTo } from "./transport.ts";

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
export { type RoleAuthenticatorOptions, roleAuthenticator } from "./role-authenticator.ts";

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

/** Typed clients for the control plane. A failed call throws a `ConnectError`. */
export function createClients({ url, token }: ClientOptions): Clients {
  // Checked here, because the error that a bad header raises would quote it.
  if (!/^[!-~]+$/.test(token ?? ""))
    throw new TypeError("The token is missing, or has spaces or other characters that no token has.");
  const authorize: Interceptor = (next) => (request) => {
    request.header.set("authorization", `Bearer ${token}`);
    return next(request);
  };
  const transport = transportTo(url, [authorize]);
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
  const current = renewing(() => credentials.signCredential(request), false);
  return { current, authenticator: authenticatorOf(current) };
}
