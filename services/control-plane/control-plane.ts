import { createContextValues } from "@connectrpc/connect";
import type { UniversalHandler } from "@connectrpc/connect/protocol";
import { connectNodeAdapter } from "@connectrpc/connect-node";
import { Health } from "../../gen/health/v1/health_pb.ts";
import { ActivityService } from "../../gen/stripeproxy/v1/activity_service_pb.ts";
import { ApprovalService } from "../../gen/stripeproxy/v1/approval_service_pb.ts";
import { CredentialService } from "../../gen/stripeproxy/v1/credential_service_pb.ts";
import { OperatorService } from "../../gen/stripeproxy/v1/operator_service_pb.ts";
import { RoleService } from "../../gen/stripeproxy/v1/role_service_pb.ts";
import { StatusService } from "../../gen/stripeproxy/v1/status_service_pb.ts";
import { TenantService } from "../../gen/stripeproxy/v1/tenant_service_pb.ts";
import { WebhookService } from "../../gen/stripeproxy/v1/webhook_service_pb.ts";
import { Gate } from "../core/access/gate.ts";
import { LIMITS } from "../core/limits.ts";
import { isLoopback } from "../core/network/addresses.ts";
import { unexpectedError } from "../core/text.ts";
import { MINUTE_MS } from "../core/time.ts";
import type { Egress } from "../egress/egress.ts";
import { Approvals } from "../runtime/approvals.ts";
import { answerHealth, answerText, listen } from "../runtime/listening/listener.ts";
import type { NotifySettings } from "../runtime/notifications/outbox.ts";
import { ActivityRecorder } from "../runtime/recording/activity-recorder.ts";
import type { Service, ServiceContext } from "../runtime/service.ts";
import { SetupReport } from "../runtime/setup-report.ts";
import { DEFAULT_RETENTION, type Retention } from "../store/ports/activity.ts";
import { StoreError } from "../store/ports/store.ts";
import { FeedFollower } from "../store/sync/follower.ts";
import { RevokedIndex } from "../store/sync/revoked-index.ts";
import { activityService } from "./activity/service.ts";
import { approvalService } from "./approvals/service.ts";
import { sweepApprovals } from "./approvals/sweep.ts";
import { adminCheck } from "./authenticate.ts";
import { describeSignIn } from "./checks/sign-in.ts";
import { Polls } from "./console/polls.ts";
import { withConsole } from "./console/routes.ts";
import { type SsoSettings, ssoFingerprint } from "./console/sso/settings.ts";
import type { Plane } from "./context.ts";
import { NameIndex } from "./credentials/name-index.ts";
import { credentialService } from "./credentials/service.ts";
import { guard, PEER_ADDRESS, prepare } from "./guard.ts";
import { healthService } from "./health.ts";
import { operatorService } from "./operators.ts";
import { addReflection } from "./reflection.ts";
import { roleService } from "./roles/service.ts";
import { sweepRoleCounters } from "./roles/sweep.ts";
import { createRpcServer, type RpcHandler } from "./rpc-server.ts";
import { statusService } from "./status.ts";
import { tenantService } from "./tenants.ts";
import { watchStore } from "./watch/watch.ts";
import { webhookService } from "./webhooks/service.ts";

export interface ControlPlaneSettings {
  /** Absent: derived from the secrets. */
  adminToken?: string;
  /** Accept none, whether given or derived. */
  noAdminToken?: boolean;
  sso?: SsoSettings;
  consoleUrl?: string;
  /** With a certificate, still take calls without TLS from this machine. */
  plainFromLoopback?: boolean;
  /** Of activity. */
  retention?: Retention;
  /** For calls to identity providers. */
  egress?: Egress;
  /** Serve nothing under /console/. */
  noConsole?: boolean;
  notify?: NotifySettings;
}

const SERVICES = [
  ActivityService,
  ApprovalService,
  CredentialService,
  OperatorService,
  RoleService,
  StatusService,
  TenantService,
  WebhookService,
];
const PRUNE_EVERY_MS = MINUTE_MS;

function rpcHandler(plane: Plane, egress: Egress | undefined, ready: () => boolean, stopping: AbortSignal): RpcHandler {
  return connectNodeAdapter({
    readMaxBytes: LIMITS.rpcMessageBytes,
    jsonOptions: { ignoreUnknownFields: false },
    contextValues: (request) => createContextValues().set(PEER_ADDRESS, request.socket.remoteAddress),
    fallback: (request, response) =>
      answerHealth(request.url, response, ready) ||
      answerText(response, 404, "This is stripe-proxy's control plane, and it has no such RPC."),
    routes(router) {
      const options = { interceptors: [prepare(plane)] };
      router.service(CredentialService, credentialService(plane, egress), options);
      router.service(ActivityService, activityService(plane), options);
      router.service(ApprovalService, approvalService(plane), options);
      router.service(OperatorService, operatorService(plane), options);
      router.service(RoleService, roleService(plane), options);
      router.service(StatusService, statusService(plane), options);
      router.service(TenantService, tenantService(plane), options);
      router.service(WebhookService, webhookService(plane), options);
      // All that is registered above this line is guarded; what follows is public.
      router.handlers.push(...router.handlers.splice(0).map((handler: UniversalHandler) => guard(plane, handler)));
      router.service(Health, healthService(SERVICES, ready, stopping));
      addReflection(router, [...SERVICES, Health]);
    },
  });
}

async function tidyStore({ store, revokedIndex, nameIndex, activity, retention, clock }: Plane): Promise<void> {
  while (await store.activity.prune(retention, clock()));
  while (await store.feed.prune(clock()));
  while (await store.records.prune(clock()));
  while (await store.approvals.prune(clock()));
  await revokedIndex.catchUp();
  await activity.reportSilentWriters();
  // So that a search finds little left to read.
  await nameIndex.catchUp();
}

export async function startControlPlane(
  context: ServiceContext,
  settings: ControlPlaneSettings = {},
): Promise<Service> {
  const { store, keys, log, metrics, tls } = context;
  const { adminToken, noAdminToken, sso, retention = DEFAULT_RETENTION } = settings;
  const gate = new Gate(keys);
  const setup = new SetupReport(context, gate, { noAdminToken, sso: sso && ssoFingerprint(sso) });
  const feed = new FeedFollower(store.feed, gate.state, { ...context, service: "control-plane", setup });
  const revokedIndex = new RevokedIndex(store, (record) => gate.verifier.payloads.readStored(record));
  const nameIndex = new NameIndex(store.records);
  const isAdminToken = noAdminToken ? undefined : adminCheck(adminToken ? [adminToken] : gate.keyring.adminTokens);
  const provider = sso && new (await import("./console/sso/provider.ts")).Provider(sso, settings.egress);
  const activity = new ActivityRecorder(context);
  const approvals = new Approvals({ ...context, activity }, gate);
  const plane: Plane = {
    ...context,
    gate,
    feed,
    revokedIndex,
    nameIndex,
    activity,
    approvals,
    retention,
    polls: new Polls(),
    isAdminToken,
    provider,
  };
  const stopping = new AbortController();
  const ready = (): boolean => feed.answering && !stopping.signal.aborted;

  const rpcs = rpcHandler(plane, settings.egress, ready, stopping.signal);
  const handler = settings.noConsole ? rpcs : withConsole(plane, rpcs, settings.consoleUrl);
  const rpc = createRpcServer(handler, tls, { ...context, ...settings });
  await activity.register();
  const url = await listen(rpc.server, context.listen, tls !== undefined).catch((error) =>
    activity.close().then(() => Promise.reject(error)),
  );
  if (!tls && !isLoopback(context.listen.host ?? ""))
    log(
      "warning: the control plane is open beyond loopback without TLS, so tokens and keys cross the network in clear. Give --cert and --key.",
    );

  feed.start();
  // If the store is out of reach, the feed says so.
  describeSignIn(plane).catch(() => {});
  metrics?.watchFeed("control-plane", feed);
  // The next round makes up for a failure. While the store is out of reach, the feed has said so already.
  const tidy = (): void =>
    void tidyStore(plane).catch((error) => {
      if (!ready()) return;
      log(
        error instanceof StoreError
          ? `warning: old records were not removed: ${error.message}`
          : unexpectedError(error),
      );
    });
  const pruning = setInterval(tidy, PRUNE_EVERY_MS);
  tidy();
  const stopSweeps = [sweepApprovals(plane), sweepRoleCounters(plane), watchStore(plane, settings.notify)];

  return {
    url,
    ready,
    useCertificate(renewed) {
      rpc.useCertificate(renewed);
      setup.useCertificate(renewed);
    },
    useStripeKey: (key) => gate.useStripeKey(key),
    retire() {
      stopping.abort();
      rpc.retire();
    },
    async stop(drainMs) {
      stopping.abort();
      clearInterval(pruning);
      await rpc.stop(drainMs);
      await Promise.all([revokedIndex.stop(), nameIndex.stop(), ...stopSweeps.map((stop) => stop())]);
      await Promise.all([feed.stop(), activity.close()]);
    },
  };
}
