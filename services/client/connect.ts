import type { Agent } from "node:http";
import { type Client, createClient, type Interceptor } from "@connectrpc/connect";
import { ActivityService } from "../../gen/stripeproxy/v1/activity_service_pb.ts";
import { ApprovalService } from "../../gen/stripeproxy/v1/approval_service_pb.ts";
import { CredentialService } from "../../gen/stripeproxy/v1/credential_service_pb.ts";
import { OperatorService } from "../../gen/stripeproxy/v1/operator_service_pb.ts";
import { RoleService } from "../../gen/stripeproxy/v1/role_service_pb.ts";
import { StatusService } from "../../gen/stripeproxy/v1/status_service_pb.ts";
import { TenantService } from "../../gen/stripeproxy/v1/tenant_service_pb.ts";
import { WebhookService } from "../../gen/stripeproxy/v1/webhook_service_pb.ts";
import { transportTo } from "./transport.ts";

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

export function connectClients(url: string, token: string, agent?: Agent): Clients {
  // Checked here, because the error that a bad header raises would quote it.
  if (!/^[!-~]+$/.test(token ?? ""))
    throw new TypeError("The token is missing, or has spaces or other characters that no token has.");
  const authorize: Interceptor = (next) => (request) => {
    request.header.set("authorization", `Bearer ${token}`);
    return next(request);
  };
  const transport = transportTo(url, [authorize], agent);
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
