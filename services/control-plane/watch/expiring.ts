import type { Credential } from "../../core/credential/credential.ts";
import { idIn } from "../../core/credential/id.ts";
import { DAY_MS, SOON_MS } from "../../core/time.ts";
import { readExpiring } from "../../runtime/expiring.ts";
import type { Plane } from "../context.ts";
import { lastUses } from "../credentials/subject.ts";

const IN_USE_MS = 7 * DAY_MS;

/** The credentials that were used in the last 7 days and expire soon, a page at a time. */
export async function* scanExpiringInUse(plane: Plane): AsyncGenerator<Credential[]> {
  const { records } = plane.store;
  const nowMs = plane.clock();
  for await (const orders of records.expiring(nowMs, nowMs + SOON_MS)) {
    const ids = orders.map(idIn);
    const uses = await lastUses(
      plane,
      ids.map((id) => ({ id })),
    );
    const inUse = ids.filter((_, at) => (uses[at] ?? 0) > nowMs - IN_USE_MS);
    const found = await Promise.all(inUse.map((id) => records.get(id)));
    yield found.flatMap((record) => (record && readExpiring(plane, record, SOON_MS)) ?? []);
  }
}
