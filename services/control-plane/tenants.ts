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
import { checkStripeKey, isOrganisationKey, modeOf } from "../core/credential/stripe-key.ts";
import { checkUnderOrganisation } from "../core/policy/restrictions/accounts.ts";
import { type FeedEntry, generation } from "../core/state/entry.ts";
import { checkTenantId, type TenantSecrets, undecryptable } from "../core/state/kinds/tenant.ts";
import { UNREADABLE } from "../core/state/sealed.ts";
import { didYouMean } from "../core/text.ts";
import { FieldError } from "../core/validation/field-error.ts";
import { callOf, type Plane } from "./context.ts";
import { cannotYet, notFound, requireSecret } from "./inputs.ts";
import { publish } from "./publish.ts";

const MAX_WEBHOOK_SECRETS = 16;

/** The Stripe key of a tenant that must exist. */
export function requireTenant({ gate: { tenants } }: Plane, field: string, id: string): string | typeof UNREADABLE {
  checkTenantId(field, id);
  const stripeKey = tenants.stripeKeyOf(id);
  if (stripeKey !== undefined) return stripeKey;
  throw notFound(
    `There is no tenant '${id}'.${id === DEFAULT_TENANT ? " Name a tenant, or start with --stripekey." : didYouMean(id, tenants.ids())}`,
  );
}

/** The key of a tenant under which this policy can work. */
export function keyForPolicy(plane: Plane, tenant: string, policy: Policy): string {
  const stripeKey = requireTenant(plane, "tenant", tenant);
  if (stripeKey === UNREADABLE) throw cannotYet(undecryptable(tenant));
  if (isOrganisationKey(stripeKey)) checkUnderOrganisation(policy);
  return stripeKey;
}

export const nextGeneration = ({ feed }: Plane, id: string): FeedEntry =>
  generation(id, feed.state.generationOf(id) + 1);

function describe({ gate: { tenants } }: Plane, id: string): Tenant {
  const stripeKey = tenants.stripeKeyOf(id);
  const stored = tenants.stored.get(id);
  return create(TenantSchema, {
    id,
    unreadable: stored === UNREADABLE,
    ...(typeof stripeKey === "string" && {
      mode: modeOf(stripeKey),
      keyLast4: stripeKey.slice(-4),
      organisation: isOrganisationKey(stripeKey),
    }),
    ...(typeof stored === "object" && {
      webhookSecretCount: stored.webhookSecrets.length,
      updateTime: timestampFromMs(stored.updateTimeMs),
    }),
  });
}

function secretsAfter(
  { gate: { tenants }, clock }: Plane,
  { id, clearWebhookSecrets, ...given }: PutTenantRequest,
): TenantSecrets {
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

  const stored = tenants.stored.get(id);
  const allIds = tenants.stored.ids();
  // One entry that does not open may be replaced. If none opens, it is this control plane that has the wrong secret.
  if (allIds.length > 0 && allIds.every((each) => tenants.stored.get(each) === UNREADABLE))
    throw cannotYet(undecryptable(stored ? id : (allIds[0] as string)));
  const before = stored === UNREADABLE ? undefined : stored;
  const configuredKey = id === DEFAULT_TENANT ? tenants.configuredKey : undefined;
  if (configuredKey && stripeKey && stripeKey !== configuredKey)
    throw cannotYet("The key of the tenant 'default' comes from --stripekey. Change it there.");
  const changesWebhooks = clearWebhookSecrets || webhookSecrets.length > 0;
  if (!stripeKey && !(changesWebhooks && (configuredKey || before?.stripeKey)))
    throw new FieldError("stripe_key", "is missing.");
  return {
    stripeKey: configuredKey ? "" : stripeKey || (before?.stripeKey ?? ""),
    webhookSecrets: changesWebhooks ? webhookSecrets : (before?.webhookSecrets ?? []),
    updateTimeMs: clock(),
  };
}

export function tenantService(plane: Plane): ServiceImpl<typeof TenantService> {
  const { tenants } = plane.gate;
  return {
    async putTenant(request, context) {
      const call = callOf(context);
      checkTenantId("id", request.id);
      call.audit.tenant = request.id;
      requireSecret(plane, "a tenant");
      const propagation = await publish(plane, call, [
        tenants.stored.change(request.id, secretsAfter(plane, request), plane.clock()),
      ]);
      return { tenant: describe(plane, request.id), propagation };
    },

    listTenants(_request, context) {
      const hidden = callOf(context).access === "admin" ? {} : { keyLast4: "" };
      return { tenants: tenants.ids().map((id) => ({ ...describe(plane, id), ...hidden })) };
    },

    async deleteTenant({ id }, context) {
      const call = callOf(context);
      // Deleting again is how a caller asks anew for a confirmation that was not complete.
      if (!plane.feed.state.tenants.entries.has(id)) requireTenant(plane, "id", id);
      call.audit.tenant = id;
      if (id === DEFAULT_TENANT && tenants.configuredKey)
        throw cannotYet(
          "The tenant 'default' comes from --stripekey, so it cannot be deleted. To revoke its credentials, run `stripe-proxy revoke --tenant default` or call RevokeTenantCredentials.",
        );
      return {
        propagation: await publish(plane, call, [
          nextGeneration(plane, id),
          tenants.stored.change(id, undefined, plane.clock()),
        ]),
      };
    },
  };
}
