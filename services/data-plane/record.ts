import { isUnknown } from "../core/catalog/operations.ts";
import { parentIdOf } from "../core/credential/credential.ts";
import { UNKNOWN_OPERATION } from "../core/policy/usage.ts";
import { withoutSecrets } from "../core/text.ts";
import type { Exchange } from "./exchange.ts";

/** As nginx logs it. */
const CLIENT_LEFT = 499;
const MAX_ID_CHARS = 255;

const fromCaller = (text: string | undefined): string | undefined =>
  text && withoutSecrets(text).slice(0, MAX_ID_CHARS);

/** The audit line, the usage counts and the metrics of one request. */
export function record(exchange: Exchange): void {
  const { plane, credential, request, decision, refusal, response, upstreamMs } = exchange;
  const known = request && !isUnknown(request.operation) ? request.operation : undefined;
  const operation = known?.name ?? UNKNOWN_OPERATION;
  const reason = refusal?.reason;
  // A fault at Stripe is no verdict on the caller.
  const verdict = reason === undefined || reason.startsWith("upstream_") ? "allowed" : "refused";
  const durationMs = performance.now() - exchange.startedAtMs;

  plane.audit.write({
    type: "request",
    credential_id: credential?.id,
    parent_id: credential && parentIdOf(credential),
    tenant: credential?.tenant,
    account: fromCaller(request?.headers.context ?? request?.headers.account) ?? decision?.plan.account,
    method: exchange.incoming.method,
    operation,
    object_id: fromCaller(request?.ids.at(-1)),
    verdict,
    reason,
    status: exchange.closed && !response.headersSent ? CLIENT_LEFT : response.statusCode,
    duration_ms: Math.round(durationMs * 100) / 100,
    client_address: exchange.clientAddress,
    request_id: exchange.requestId,
  });

  if (credential && verdict === "allowed")
    plane.usage.allowed(credential, operation, decision?.needs ?? [], plane.clock());
  else if (credential) plane.usage.refused(credential, operation, reason as string, plane.clock());

  const { metrics } = plane;
  if (!metrics) return;
  const resource = known?.resource ?? UNKNOWN_OPERATION;
  metrics.requests.inc({ resource, verdict, reason: reason ?? "" });
  metrics.ownSeconds.observe((durationMs - upstreamMs) / 1000);
  if (exchange.sent) metrics.upstreamSeconds.observe(upstreamMs / 1000);
  if (reason === "budget_exceeded") metrics.budgetRefusals.inc({ resource });
}
