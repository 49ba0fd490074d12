import type { ServiceImpl } from "@connectrpc/connect";
import type { CredentialService } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { explain } from "../../core/access/explain.ts";
import { parseGrants } from "../../core/catalog/grants.ts";
import { ownHolderOf } from "../../core/credential/credential.ts";
import { Refusal } from "../../core/refusal.ts";
import { narrowing, revocation } from "../../core/state/entry.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import type { Egress } from "../../runtime/egress/egress.ts";
import { budgetStatuses } from "../budgets.ts";
import { callOf, type Plane } from "../context.ts";
import type { TokenExchange } from "../exchange/exchange.ts";
import { noteReason, notFound } from "../inputs.ts";
import { publish } from "../publish.ts";
import { nextGeneration, requireTenant } from "../tenants.ts";
import { listCredentials } from "./list.ts";
import { pauseCredentials, resumeCredentials } from "./pause.ts";
import { signCredential } from "./sign.ts";
import { endOf, infoOf, infoWithUse, lastUses, subjectById, subjectByText } from "./subject.ts";
import { getUsage } from "./usage.ts";

export function credentialService(plane: Plane, egress: Egress | undefined): ServiceImpl<typeof CredentialService> {
  const { gate, feed, clock } = plane;
  let exchange: Promise<TokenExchange> | undefined;
  return {
    signCredential: (request, context) => signCredential(plane, callOf(context), request),

    async exchangeToken(request, context) {
      // Its libraries take a fifth of a second to load, and many deployments trust no issuer.
      exchange ??= import("../exchange/exchange.ts").then(({ TokenExchange }) => new TokenExchange(plane, egress));
      return (await exchange).exchange(callOf(context), request);
    },

    listCredentials: (request, context) => listCredentials(plane, callOf(context), request),
    pauseCredentials: (request, context) => pauseCredentials(plane, callOf(context), request),
    resumeCredentials: (request, context) => resumeCredentials(plane, callOf(context), request),
    getUsage: (request, context) => getUsage(plane, callOf(context), request),

    async decodeCredential({ credential }, context) {
      return { info: await infoWithUse(plane, await subjectByText(plane, callOf(context), credential)) };
    },

    async getCredential({ id }, context) {
      const subject = await subjectById(plane, callOf(context), id);
      if (!subject.record && !feed.state.hasRevocation(id)) throw notFound(`There is no record of ${id}.`);
      const { credential } = subject;
      const holders = credential ? [ownHolderOf(credential), ...(credential.role ? [credential.role.holder] : [])] : [];
      const [info, budgets] = await Promise.all([infoWithUse(plane, subject), budgetStatuses(plane, holders)]);
      return { info, budgets };
    },

    async revokeCredential({ id, credential, reason }, context) {
      const call = callOf(context);
      noteReason(call, reason);
      if (Boolean(id) === Boolean(credential)) throw new FieldError("id", "give either `id` or `credential`.");
      const subject = await (id ? subjectById(plane, call, id) : subjectByText(plane, call, credential));
      const [[lastUsedMs], propagation] = await Promise.all([
        lastUses(plane, [subject]),
        publish(plane, call, [revocation(subject.id, endOf(subject))]),
      ]);
      return { info: infoOf(plane, subject, lastUsedMs), propagation };
    },

    async narrowCredential({ id, grants: names, reason }, context) {
      const call = callOf(context);
      noteReason(call, reason);
      const subject = await subjectById(plane, call, id);
      const grants = parseGrants("grants", names);
      call.audit.grants = grants.map(({ name }) => name);
      const [[lastUsedMs], propagation] = await Promise.all([
        lastUses(plane, [subject]),
        publish(plane, call, [narrowing(id, grants, endOf(subject))]),
      ]);
      return { info: infoOf(plane, subject, lastUsedMs), propagation };
    },

    async revokeTenantCredentials({ tenant, reason }, context) {
      const call = callOf(context);
      noteReason(call, reason);
      requireTenant(plane, "tenant", tenant);
      call.audit.tenant = tenant;
      return { propagation: await publish(plane, call, [nextGeneration(plane, tenant)]) };
    },

    async checkRequest(question, context) {
      if (question.method === "" || question.path === "")
        throw new FieldError(question.method ? "path" : "method", "is missing.");
      if (question.credential === "") return explain(question, undefined);
      const verified = gate.verifier.verify(question.credential.trim());
      if (verified instanceof Refusal) return explain(question, verified);
      const { credential } = await subjectByText(plane, callOf(context), question.credential);
      return explain(question, gate.admit(credential, clock()));
    },
  };
}
