// Has a request held, decides it at every control plane at once, and then sends it and approves it again.
import { setTimeout as sleep } from "node:timers/promises";
import type { Client } from "../client.ts";
import type { Member } from "../fleet.ts";
import type { Decision } from "../history.ts";
import { applyStop } from "./stops.ts";

const POLICY = { grants: ["payouts:create"], rules: [{ operations: ["payouts:create"], action: "ask" }] };

export async function approvals(client: Client): Promise<void> {
  const { random, history, fleet } = client;
  const credential = await client.sign(client.anyControlPlane().clients(), { policy: POLICY });
  const payout = client.newPayout(credential, { needsApproval: true });
  const { approvalId: id } = await client.send(payout);
  if (!id) return;

  async function decide(control: Member, verdict: Decision["verdict"]): Promise<void> {
    const decision: Decision = { writeId: payout.id, verdict, startMs: Date.now() };
    history.decisions.push(decision);
    const { approvals } = control.clients();
    await (verdict === "approve" ? approvals.approveRequest({ id }) : approvals.denyRequest({ id }));
    decision.confirmedAtMs = Date.now();
  }
  const tryAgain = (): Promise<unknown> =>
    Promise.allSettled([client.send(payout), decide(client.anyControlPlane(), "approve")]);

  if (random.oneIn(5))
    await applyStop(client, "pause", credential, ({ credentials }) =>
      credentials.pauseCredentials({ id: credential.id }),
    );
  await Promise.allSettled(fleet.controlPlanes.map((control) => decide(control, random.oneIn(3) ? "deny" : "approve")));
  await sleep(random.between(0, 100));
  await tryAgain();
  client.followUps.push(tryAgain);
}
