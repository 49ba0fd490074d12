import { Client } from "undici";
import type { RevokeCredentialResponse, SignCredentialResponse } from "../../services/client/client.ts";
import { until } from "../support/child.ts";
import { percentile, type Rows } from "./figures.ts";
import { READER } from "./load.ts";
import { ADMIN_TOKEN, LOAD_CORE, MEASURED_CORE, type Rig } from "./rig.ts";

const REVOCATIONS = 3000;

export async function revocation(rig: Rig): Promise<Rows> {
  // A short lease, so that the new epoch is soon old enough for `complete`.
  const options = { flags: ["--max-staleness", "3s"], core: `${MEASURED_CORE},${LOAD_CORE}` };
  // Plain HTTP, because the pauses of a heavier client's own garbage collector would double the 99th percentile.
  const client = new Client((await rig.service("control-plane", "revocation", options)).url);
  const headers = { authorization: `Bearer ${ADMIN_TOKEN}`, "content-type": "application/json" };
  async function rpc<Reply>(method: string, message: object): Promise<Reply> {
    const { body } = await client.request({
      method: "POST",
      path: `/stripeproxy.v1.CredentialService/${method}`,
      headers,
      body: JSON.stringify(message),
    });
    return body.json() as Promise<Reply>;
  }
  for (let proxy = 0; proxy < 4; proxy++) await rig.service("data-plane", "revocation", options);

  async function timedRevocationMs(): Promise<number> {
    const { info } = await rpc<SignCredentialResponse>("SignCredential", { policy: READER });
    const startedAtMs = performance.now();
    const { propagation } = await rpc<RevokeCredentialResponse>("RevokeCredential", { id: info?.id });
    if (!propagation?.complete || propagation.confirmedProxies !== 4)
      throw new Error("a revocation was not confirmed by all four proxies");
    return performance.now() - startedAtMs;
  }
  await until("a settled epoch", timedRevocationMs);
  const all: number[] = [];
  while (all.length < 2 * REVOCATIONS) all.push(await timedRevocationMs());
  await client.close();
  const described = (times: number[]): string =>
    `p50 ${percentile(times, 0.5).toFixed(1)} ms, p99 ${percentile(times, 0.99).toFixed(1)} ms`;
  return [
    [
      "A revocation confirmed by 4 proxies",
      `${described(all.slice(REVOCATIONS))} (while warming up: ${described(all.slice(0, REVOCATIONS))})`,
      "p99 10 ms",
    ],
  ];
}
