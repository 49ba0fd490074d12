import { hasExpired } from "../../core/state/kinds/operator.ts";
import { quote } from "../../core/text.ts";
import { SECOND_MS, SOON_MS } from "../../core/time.ts";
import { type Finding, ok, skipped, warning } from "../../core/words/checks.ts";
import { SIGN_ANEW } from "../../core/words/credentials.ts";
import { count, durationInWords, fromNowInWords, listWithMore } from "../../core/words/numbers.ts";
import { readExpiring } from "../../runtime/expiring.ts";
import { UNEXPIRED } from "../../store/ports/records.ts";
import { scanRecords } from "../../store/ports/scan.ts";
import type { Plane } from "../context.ts";

const MAX_SCAN_MS = 3 * SECOND_MS;
const SOON = `within ${durationInWords(SOON_MS)}`;

export async function checkCredentials(plane: Plane): Promise<Finding> {
  const { store, clock } = plane;
  const [nowMs, deadlineMs] = [clock(), performance.now() + MAX_SCAN_MS];
  const ending: { label: string; lifeMs: number }[] = [];
  let [read, unread] = [0, ""];
  for await (const records of scanRecords(store, UNEXPIRED)) {
    if (performance.now() > deadlineMs) {
      unread = ` There was time to read only the newest ${count(read, "credential")}.`;
      break;
    }
    read += records.length;
    for (const record of records) {
      const { id, name, expireTimeMs } = record;
      const credential = readExpiring(plane, record, SOON_MS);
      if (!credential) continue;
      const label = `${id}${name && ` ${quote(name)}`} ${fromNowInWords(expireTimeMs - nowMs)}`;
      ending.push({ label, lifeMs: expireTimeMs - credential.issueTimeMs });
    }
  }
  if (ending.length === 0)
    return unread
      ? skipped(`${unread.trim()} None of them expires ${SOON}. \`stripe-proxy list\` shows the rest.`)
      : ok(`No credential expires ${SOON}.`);
  // One that was signed long ago is the likeliest to be forgotten.
  const labels = ending.sort((a, b) => b.lifeMs - a.lifeMs).map(({ label }) => label);
  return warning(
    `${count(ending.length, "credential expires", "credentials expire")} ${SOON}: ${listWithMore(labels)}. ${SIGN_ANEW}${unread}`,
  );
}

export function checkOperators({ gate, clock }: Plane): Finding {
  const nowMs = clock();
  const ending = gate.state.operators
    .values()
    .filter((operator) => hasExpired(operator, nowMs + SOON_MS) && !hasExpired(operator, nowMs))
    .sort((a, b) => a.expireTimeMs - b.expireTimeMs)
    .map(({ name, expireTimeMs }) => `${quote(name)} ${fromNowInWords(expireTimeMs - nowMs)}`);
  if (ending.length === 0) return ok(`No operator's token expires ${SOON}.`);
  return warning(
    `${count(ending.length, "operator's token expires", "operators' tokens expire")} ${SOON}: ${listWithMore(ending)}. To give a new one, run \`stripe-proxy operators delete\` and then \`operators create\`.`,
  );
}
