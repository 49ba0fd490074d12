import { isUnknown } from "../core/catalog/operations.ts";
import { parentIdOf } from "../core/credential/credential.ts";
import { withoutSecrets } from "../core/text.ts";
import { UNKNOWN_OPERATION } from "../core/usage/usage.ts";
import { jsonText } from "../runtime/recording/audit-log.ts";
import type { Exchange } from "./exchange.ts";

/** As nginx logs it. */
const CLIENT_LEFT = 499;
const MAX_ID_CHARS = 255;

/** A member of the audit line whose text is ours, or was checked at signing, and needs no escaping. */
const own = (name: string, text: string | undefined): string => (text === undefined ? "" : `,"${name}":"${text}"`);

const foreign = (name: string, text: string | undefined): string =>
  text === undefined ? "" : `,"${name}":${jsonText(withoutSecrets(text).slice(0, MAX_ID_CHARS))}`;

/** The audit line, the usage counts and the metrics of one request. */
export function record(exchange: Exchange): void {
  const { plane, credential, request, decision, refusal, response, upstreamMs } = exchange;
  const known = request && !isUnknown(request.operation) ? request.operation : undefined;
  const operation = known?.name ?? UNKNOWN_OPERATION;
  const reason = refusal?.reason;
  // A fault at Stripe is no verdict on the caller.
  const verdict = reason === undefined || reason.startsWith("upstream_") ? "allowed" : "refused";
  const durationMs = performance.now() - exchange.startedAtMs;

  plane.audit.writeMembers(
    `"type":"request"` +
      own("credential_id", credential?.id) +
      own("parent_id", credential && parentIdOf(credential)) +
      own("tenant", credential?.tenant) +
      foreign("account", request?.headers.context ?? request?.headers.account ?? decision?.plan.account) +
      own("method", exchange.incoming.method) +
      own("operation", operation) +
      foreign("object_id", request?.ids.at(-1)) +
      own("verdict", verdict) +
      own("reason", reason) +
      `,"status":${exchange.closed && !response.headersSent ? CLIENT_LEFT : response.statusCode}` +
      `,"duration_ms":${Math.round(durationMs * 100) / 100}` +
      foreign("client_address", exchange.clientAddress) +
      foreign("request_id", exchange.requestId),
  );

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
