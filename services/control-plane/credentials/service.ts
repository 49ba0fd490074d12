import type { ServiceImpl } from "@connectrpc/connect";
import type { CredentialService, GetCredentialResponse } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import type { Egress } from "../../egress/egress.ts";
import { credentialBudgets } from "../budgets.ts";
import { currentCall, type Plane, type RpcCall } from "../context.ts";
import type { TokenExchange } from "../exchange/exchange.ts";
import { noteReason, notFound } from "../inputs.ts";
import { propagate, theTenant } from "../propagate.ts";
import { requireTenant } from "../tenants.ts";
import { merge, waitForReseed } from "../write.ts";
import { changesOf, noteChange } from "./changes.ts";
import { checkRequest } from "./check.ts";
import { listCredentials } from "./list.ts";
import { pauseCredentials, resumeCredentials } from "./pause.ts";
import { pausesOf } from "./pauses-in-force.ts";
import { narrowCredential, revokeCredential } from "./restrict.ts";
import { signCredential } from "./sign.ts";
import { infoWithUse, type Subject, subjectById, subjectByText } from "./subject.ts";
import { getUsage } from "./usage.ts";

export function credentialService(plane: Plane, egress: Egress | undefined): ServiceImpl<typeof CredentialService> {
  const { state } = plane.gate;
  let exchange: Promise<TokenExchange> | undefined;

  /** A delegating credential is not told what operators did and said. */
  const whatStopsIt = async (
    call: RpcCall,
    subject: Subject,
  ): Promise<Partial<Pick<GetCredentialResponse, "changes" | "pauses">>> =>
    call.delegate ? {} : { changes: await changesOf(plane, subject), pauses: pausesOf(plane, subject) };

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
    revokeCredential: (request, context) => revokeCredential(plane, currentCall(context), request),
    narrowCredential: (request, context) => narrowCredential(plane, currentCall(context), request),
    checkRequest: (request, context) => checkRequest(plane, currentCall(context), request),
    getUsage: (request, context) => getUsage(plane, currentCall(context), request),

    async decodeCredential({ credential }, context) {
      const call = currentCall(context);
      const subject = await subjectByText(plane, call, credential);
      return { info: await infoWithUse(plane, subject), ...(await whatStopsIt(call, subject)) };
    },

    async getCredential({ id }, context) {
      const call = currentCall(context);
      const subject = await subjectById(plane, call, id);
      if (!subject.record && !state.revocations.has(id))
        throw notFound(
          `There is no record of ${id}. A credential can work without one, and \`stripe-proxy revoke ${id}\` stops it.`,
        );
      const statuses = subject.credential ? credentialBudgets(plane, subject.credential) : [];
      const [info, budgets] = await Promise.all([infoWithUse(plane, subject), statuses]);
      return { info, budgets, ...(await whatStopsIt(call, subject)) };
    },

    async revokeTenantCredentials({ tenant, reason }, context) {
      const call = currentCall(context);
      noteReason(call, reason);
      await waitForReseed(plane);
      requireTenant(plane, "tenant", tenant);
      call.audit.tenant = tenant;
      const entry = state.generations.next(tenant);
      const revoked = await merge(plane, [entry]);
      await noteChange(plane, call, entry);
      return { propagation: await propagate(plane, call, revoked, theTenant(tenant)) };
    },
  };
}
