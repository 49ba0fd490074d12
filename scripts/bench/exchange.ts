import { exportJWK, generateKeyPair, SignJWT } from "jose";
import pLimit from "p-limit";
import { createClients } from "../../services/client/client.ts";
import { spread } from "./load.ts";
import { READER, type Rows } from "./request-cost.ts";
import { ADMIN_TOKEN, type Rig } from "./rig.ts";

const DEPLOYMENTS = 10;
const PODS = 1000;

export async function exchange(rig: Rig): Promise<Rows> {
  const { url } = await rig.service("control-plane", "exchange");
  const { credentials, roles } = createClients({ url, token: ADMIN_TOKEN });
  const { publicKey, privateKey } = await generateKeyPair("RS256");
  const jwks = JSON.stringify({ keys: [await exportJWK(publicKey)] });
  const trust = { issuer: "cluster", audience: "stripe-proxy", subject: "shop:*", jwks };
  await roles.putRole({ role: { id: "pods", policy: READER, trusts: [trust] } });
  await credentials.signCredential({ role: "pods" });

  const emptyBytes = await rig.redisInfo("used_memory");
  const inTurn = pLimit(32);
  const rates: number[] = [];
  for (let n = 0; n < DEPLOYMENTS; n++) {
    const token = await new SignJWT({ iss: trust.issuer, aud: trust.audience, sub: `shop:deployment-${n}` })
      .setProtectedHeader({ alg: "RS256" })
      .setExpirationTime("1h")
      .sign(privateKey);
    const startedAtMs = performance.now();
    await Promise.all(
      Array.from({ length: PODS }, () => inTurn(() => credentials.exchangeToken({ role: "pods", token }))),
    );
    rates.push(PODS / ((performance.now() - startedAtMs) / 1000));
  }
  const bytes = ((await rig.redisInfo("used_memory")) - emptyBytes) / (DEPLOYMENTS * PODS);

  const listings: number[] = [];
  for (let round = 0; round < 21; round++) {
    const startedAtMs = performance.now();
    await credentials.listCredentials({ role: "pods" });
    listings.push(performance.now() - startedAtMs);
  }
  return [
    [
      "`ExchangeToken` with RS256, one core",
      `${spread(rates, "a second")}; ${bytes.toFixed(0)} bytes in Redis for each`,
    ],
    ["`ListCredentials` of a role, beside 10,000 exchanged ones", spread(listings, "ms", 1)],
  ];
}
