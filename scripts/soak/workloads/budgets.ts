// Spends one budget with two credentials through all proxies at once, retrying as an SDK does.
import type { Client, Credential } from "../client.ts";

const MAX_TOTAL_MINOR = 1000;
const POLICY = {
  grants: ["payouts:create"],
  budgets: [{ kind: "payouts", currency: "usd", maxTotal: BigInt(MAX_TOTAL_MINOR) }],
};
const AT_ONCE = 4;
const ATTEMPTS = 3;

async function signForRole(client: Client): Promise<Credential[]> {
  const [admin, role] = [client.anyControlPlane().clients(), client.newName()];
  await admin.roles.putRole({ role: { id: role, policy: POLICY } });
  return [await client.sign(admin, { role }), await client.sign(admin, { role })];
}

async function signParentAndChild(client: Client): Promise<Credential[]> {
  const control = client.anyControlPlane();
  const parent = await client.sign(control.clients(), { policy: { ...POLICY, canDelegate: true } });
  return [parent, await client.sign(control.clients(parent.text), { policy: POLICY })];
}

export async function budgets(client: Client): Promise<void> {
  const { random, history } = client;
  const credentials = await random.pick([signForRole, signParentAndChild])(client);
  history.budgets.push({ credentialIds: credentials.map(({ id }) => id), maxTotalMinor: MAX_TOTAL_MINOR });

  async function pay(): Promise<void> {
    const payout = client.newPayout(random.pick(credentials), { amountMinor: random.between(100, 400) });
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      // An impatient client retries while its first attempt is still in progress.
      const { status = 500 } = await client.send(payout, { timeoutMs: random.oneIn(5) ? 15 : 1000 });
      if (status < 429) return;
    }
    // Much later, and so perhaps after Redis has lost the reservation.
    client.followUps.push(() => client.send(payout));
  }

  const payAtOnce = (): Promise<unknown> => Promise.all(Array.from({ length: AT_ONCE }, pay));
  await payAtOnce();
  await payAtOnce();
  client.followUps.push(pay);
}
