import { create } from "@bufbuild/protobuf";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import type { ServiceImpl } from "@connectrpc/connect";
import type { Policy } from "../../gen/stripeproxy/v1/policy_pb.ts";
import {
  type PutTenantRequest,
  type Tenant,
  TenantSchema,
  type TenantService,
} from "../../gen/stripeproxy/v1/tenant_service_pb.ts";
import { DEFAULT_TENANT } from "../core/credential/credential.ts";
import { checkStripeKey, isOrganisationKey, keyMode } from "../core/credential/stripe-key.ts";
import { checkUnderOrganisation } from "../core/policy/restrictions/accounts.ts";
import { UNREADABLE } from "../core/state/documents.ts";
import { checkTenantId, type TenantSecrets, undecryptable } from "../core/state/kinds/tenant.ts";
import { didYouMean } from "../core/text.ts";
import { FieldError } from "../core/validation/field-error.ts";
import { currentCall, type Plane } from "./context.ts";
import { noteDeletion } from "./credentials/changes.ts";
import { failedPrecondition, noteReason, notFound, requireSecret } from "./inputs.ts";
import { propagate, theTenant } from "./propagate.ts";
import { update } from "./write.ts";

const MAX_WEBHOOK_SECRETS = 16;

function tenantIds({ gate }: Plane): string[] {
  const configured = gate.configuredKey(DEFAULT_TENANT) ? [DEFAULT_TENANT] : [];
  return [...new Set([...gate.state.tenants.ids(), ...configured])].sort();
}

/** The Stripe key of a tenant that must exist. */
export function requireTenant(plane: Plane, field: string, id: string): string | typeof UNREADABLE {
  checkTenantId(field, id);
  const stripeKey = plane.gate.stripeKey(id);
  if (stripeKey !== undefined) return stripeKey;
  throw notFound(
    `There is no tenant '${id}'.${id === DEFAULT_TENANT ? " Name a tenant, or start with --stripekey." : didYouMean(id, tenantIds(plane))}`,
  );
}

/** The key of a tenant under which this policy can work. */
export function keyForPolicy(plane: Plane, tenant: string, policy: Policy): string {
  const stripeKey = requireTenant(plane, "tenant", tenant);
  if (stripeKey === UNREADABLE) throw failedPrecondition(undecryptable(tenant));
  if (isOrganisationKey(stripeKey)) checkUnderOrganisation(policy);
  return stripeKey;
}

function toMessage({ gate }: Plane, id: string): Tenant {
  const stripeKey = gate.stripeKey(id);
  const stored = gate.state.tenants.get(id);
  return create(TenantSchema, {
    id,
    unreadable: stored === UNREADABLE,
    ...(typeof stripeKey === "string" && {
      mode: keyMode(stripeKey),
      keyLast4: stripeKey.slice(-4),
      organisation: isOrganisationKey(stripeKey),
    }),
    ...(typeof stored === "object" && {
      webhookSecretCount: stored.webhookSecrets.length,
      updateTime: timestampFromMs(stored.updateTimeMs),
    }),
  });
}

function secretsAfter({ gate, clock }: Plane, { id, clearWebhookSecrets, ...given }: PutTenantRequest): TenantSecrets {
  const stripeKey = given.stripeKey.trim();
  const webhookSecrets = given.webhookSecrets.map((secret) => secret.trim());
  if (stripeKey) checkStripeKey("stripe_key", stripeKey);
  if (
    webhookSecrets.length > MAX_WEBHOOK_SECRETS ||
    !webhookSecrets.every((secret) => /^whsec_[!-~]{1,250}$/.test(secret))
  )
    throw new FieldError(
      "webhook_secrets",
      `give up to ${MAX_WEBHOOK_SECRETS} signing secrets, each starting with whsec_.`,
    );
  if (clearWebhookSecrets && webhookSecrets.length > 0)
    throw new FieldError("clear_webhook_secrets", "cannot be combined with `webhook_secrets`.");

  const { tenants } = gate.state;
  const [unverified] = tenants.unverified;
  // One entry that does not open may be replaced. If none opens, it is this control plane that has the wrong secret.
  if (unverified && tenants.unverified.size === tenants.count)
    throw failedPrecondition(undecryptable(tenants.unverified.has(id) ? id : unverified));
  const before = tenants.row(id)?.value;
  const configuredKey = gate.configuredKey(id);
  if (configuredKey && stripeKey && stripeKey !== configuredKey)
    throw failedPrecondition("The key of the tenant 'default' comes from --stripekey. Change it there.");
  const changesWebhooks = clearWebhookSecrets || webhookSecrets.length > 0;
  if (!stripeKey && !(changesWebhooks && (configuredKey || before?.stripeKey)))
    throw new FieldError("stripe_key", "is missing.");
  return {
    stripeKey: configuredKey ? "" : stripeKey || (before?.stripeKey ?? ""),
    webhookSecrets: changesWebhooks ? webhookSecrets : (before?.webhookSecrets ?? []),
    updateTimeMs: clock(),
  };
}

/** A control plane never calls Stripe, so it can only compare a key with the one before. */
function keyWarnings(id: string, before: string | typeof UNREADABLE | undefined, after: string): string[] {
  if (after === "" || after === before) return [];
  if (typeof before !== "string")
    return [`the key has not been tried at Stripe. To check it, run \`stripe-proxy doctor --tenant ${id}\`.`];
  return [
    keyMode(after) !== keyMode(before) &&
      `the tenant was in ${keyMode(before)} mode and is now in ${keyMode(after)} mode, so the credentials signed in ${keyMode(before)} mode are refused. To undo this, put a ${keyMode(before)} key.`,
    isOrganisationKey(after) !== isOrganisationKey(before) &&
      `only the ${isOrganisationKey(after) ? "new" : "old"} key is an organisation's, so requests may now name their account wrongly.`,
    `the new key has not been tried at Stripe. Run \`stripe-proxy doctor --tenant ${id}\` before you expire the old one.`,
  ].filter((warning) => typeof warning === "string");
}

export function tenantService(plane: Plane): ServiceImpl<typeof TenantService> {
  const { gate } = plane;
  const { tenants } = gate.state;
  return {
    async putTenant(request, context) {
      const [call, { id }] = [currentCall(context), request];
      checkTenantId("id", id);
      call.audit.tenant = id;
      requireSecret(plane, "a tenant");
      let warnings: string[] = [];
      const put = await update(plane, tenants, id, () => {
        const secrets = secretsAfter(plane, request);
        warnings = keyWarnings(id, gate.stripeKey(id), secrets.stripeKey);
        return secrets;
      });
      return { tenant: toMessage(plane, id), propagation: await propagate(plane, call, put, theTenant(id)), warnings };
    },

    listTenants(_request, context) {
      const hidden = currentCall(context).access === "admin" ? {} : { keyLast4: "" };
      return { tenants: tenantIds(plane).map((id) => ({ ...toMessage(plane, id), ...hidden })) };
    },

    async deleteTenant({ id, reason }, context) {
      const call = currentCall(context);
      noteReason(call, reason);
      // Deleting again is how a caller asks anew for a confirmation that was not complete.
      if (!tenants.row(id)) requireTenant(plane, "id", id);
      call.audit.tenant = id;
      if (gate.configuredKey(id))
        throw failedPrecondition(
          "The tenant 'default' comes from --stripekey, so it cannot be deleted. To revoke its credentials, run `stripe-proxy revoke --tenant default` or call RevokeTenantCredentials.",
        );
      const deleted = await update(plane, tenants, id, () => undefined);
      await noteDeletion(plane, call, deleted);
      return { propagation: await propagate(plane, call, deleted, theTenant(id)) };
    },
  };
}
