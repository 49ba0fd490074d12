import { Code, createClient } from "@connectrpc/connect";
import { expect } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { CredentialService } from "../../services/client/client.ts";
import { transportTo } from "../../services/client/transport.ts";
import { startIssuer } from "./issuer.ts";
import { failureOf, startSystem } from "./system.ts";

/** A system with the role `billing`, which trusts an issuer. */
export async function startTrusting({ policy = ["customers:read"], trust = {}, role = {}, ...options } = {}) {
  const [system, issuer] = await Promise.all([startSystem(options), startIssuer()]);
  await system.putRole("billing", policy, { trusts: [issuer.trust(trust)], ...role });
  const stranger = createClient(CredentialService, transportTo(system.control.url));
  const exchange = async (token = issuer.token(), more = {}) =>
    stranger.exchangeToken({ role: "billing", token: await token, ...more });

  /** Checks that the caller learns nothing, and gives the cause from the audit log. */
  async function causeOf(token, more = {}) {
    const refusals = () => system.audit.filter((line) => line.operation === "ExchangeToken" && line.code !== "ok");
    const before = refusals().length;
    expect(await failureOf(exchange(token, more))).toMatchObject({
      code: Code.Unauthenticated,
      rawMessage: "The token was not exchanged. The control plane's audit log has the cause.",
    });
    return (await until("the audit line", () => refusals()[before])).reason;
  }
  return { ...system, issuer, exchange, causeOf };
}
