import type { ServiceImpl } from "@connectrpc/connect";
import type { CredentialInfo, CredentialService } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import type { Propagation } from "../../../gen/stripeproxy/v1/propagation_pb.ts";
import { parseGrants } from "../../core/catalog/grants.ts";
import type { FeedEntry } from "../../core/state/entry.ts";
import { narrowing } from "../../core/state/kinds/narrowing.ts";
import { revocation } from "../../core/state/kinds/revocation.ts";
import { entriesFormat } from "../../core/state/state.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import type { Egress } from "../../egress/egress.ts";
import { credentialBudgets } from "../budgets.ts";
import { currentCall, type Plane, type RpcCall } from "../context.ts";
import type { TokenExchange } from "../exchange/exchange.ts";
import { noteReason, notFound } from "../inputs.ts";
import { propagate, theTenant } from "../propagate.ts";
import { requireTenant } from "../tenants.ts";
import { merge, requireReaders, waitForReseed } from "../write.ts";
import { checkRequest } from "./check.ts";
import { countDelegateChange } from "./delegate-quota.ts";
import { listCredentials } from "./list.ts";
import { pauseCredentials, resumeCredentials } from "./pause.ts";
import { signCredential } from "./sign.ts";
import {
  infoWithUse,
  lastUses,
  rolesOf,
  type Subject,
  subjectById,
  subjectByText,
  subjectEndMs,
  toInfo,
} from "./subject.ts";
import { getUsage } from "./usage.ts";

export function credentialService(plane: Plane, egress: Egress | undefined): ServiceImpl<typeof CredentialService> {
  const { state } = plane.gate;
  let exchange: Promise<TokenExchange> | undefined;

  async function restrict(
    call: RpcCall,
    subject: Subject,
    entries: FeedEntry[],
  ): Promise<{ info: CredentialInfo; propagation: Propagation }> {
    const [[lastUsedMs], propagation] = await Promise.all([
      lastUses(plane, [subject]),
      merge(plane, entries).then((write) => propagate(plane, call, write, rolesOf(subject))),
    ]);
    return { info: toInfo(plane, subject, lastUsedMs), propagation };
  }

  return {
    signCredential: (request, context) => signCredential(plane, currentCall(context), request),

    async exchangeToken(request, context) {
      // Its libraries take a fifth of a second to load, and many deployments trust no issuer.
      exchange ??= import("../exchange/exchange.ts").then(({ TokenExchange }) => new TokenExchange(plane, egress));
      return (await exchange).exchange(currentCall(context), request);
    },

    listCredentials: (request, context) => listCredentials(plane, currentCall(context), request),
    pauseCredentials: (request, context) => pauseCredentials(plane, currentCall(context), request),
    resumeCredentials: (request, context) => resumeCredentials(plane, currentCall(context), request),
    checkRequest: (request, context) => checkRequest(plane, currentCall(context), request),
    getUsage: (request, context) => getUsage(plane, currentCall(context), request),

    async decodeCredential({ credential }, context) {
      return { info: await infoWithUse(plane, await subjectByText(plane, currentCall(context), credential)) };
    },

    async getCredential({ id }, context) {
      const subject = await subjectById(plane, currentCall(context), id);
      if (!subject.record && !state.revocations.has(id)) throw notFound(`There is no record of ${id}.`);
      const statuses = subject.credential ? credentialBudgets(plane, subject.credential) : [];
      const [info, budgets] = await Promise.all([infoWithUse(plane, subject), statuses]);
      return { info, budgets };
    },

    async revokeCredential({ id, credential, reason }, context) {
      const call = currentCall(context);
      noteReason(call, reason);
      if (Boolean(id) === Boolean(credential)) throw new FieldError("id", "give either `id` or `credential`.");
      const subject = await (id ? subjectById(plane, call, id) : subjectByText(plane, call, credential));
      if (!state.revocations.has(subject.id)) await countDelegateChange(plane, call, subject.id, subjectEndMs(subject));
      return restrict(call, subject, [revocation(subject.id, subjectEndMs(subject))]);
    },

    async narrowCredential({ id, grants: names, reason }, context) {
      const call = currentCall(context);
      noteReason(call, reason);
      const subject = await subjectById(plane, call, id);
      const grants = parseGrants("grants", names);
      call.audit.grants = grants.map(({ name }) => name);
      const entry = narrowing(id, grants, subjectEndMs(subject));
      await requireReaders(plane, entriesFormat([entry]));
      const earlier = state.narrowings.earlierThan(entry);
      if (!earlier) await countDelegateChange(plane, call, entry.key, subjectEndMs(subject));
      return restrict(call, subject, earlier ?? [entry]);
    },

    async revokeTenantCredentials({ tenant, reason }, context) {
      const call = currentCall(context);
      noteReason(call, reason);
      await waitForReseed(plane);
      requireTenant(plane, "tenant", tenant);
      call.audit.tenant = tenant;
      const revoked = await merge(plane, [state.generations.next(tenant)]);
      return { propagation: await propagate(plane, call, revoked, theTenant(tenant)) };
    },
  };
}
