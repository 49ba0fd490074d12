import { create, type DescMessage, type MessageInitShape, toJson } from "@bufbuild/protobuf";
import { type Timestamp, timestampMs } from "@bufbuild/protobuf/wkt";
import {
  type BudgetStatus,
  type CredentialInfo,
  CredentialState,
} from "../../gen/stripeproxy/v1/credential_service_pb.ts";
import type { Propagation } from "../../gen/stripeproxy/v1/propagation_pb.ts";
import type { Role } from "../../gen/stripeproxy/v1/role_service_pb.ts";
import { formatMoney } from "../core/catalog/currencies.ts";
import { trustInWords } from "../core/identity/trust.ts";
import { budgetInWords, type Fields, policyInWords } from "../core/policy/words.ts";
import { printable } from "../core/text.ts";
import { DAY_MS, formatDuration, HOUR_MS, MINUTE_MS, SECOND_MS, toMs } from "../core/time.ts";
import { type Cell, printFields } from "./table.ts";
import { paint, print, printJson, type Style } from "./terminal.ts";

export { printFields, printTable } from "./table.ts";

const UNITS = [
  ["day", DAY_MS],
  ["hour", HOUR_MS],
  ["minute", MINUTE_MS],
  ["second", SECOND_MS],
] as const;
const STATE_STYLES: Record<number, Style> = {
  [CredentialState.ACTIVE]: "green",
  [CredentialState.PAUSED]: "yellow",
  [CredentialState.REVOKED]: "red",
};

export const count = (n: number, one: string, many = `${one}s`): string =>
  `${n.toLocaleString("en-US")} ${n === 1 ? one : many}`;

/** As the RPC's JSON, with `false` and empty lists spelt out. */
export function jsonOf<Schema extends DescMessage>(schema: Schema, message: MessageInitShape<Schema>): unknown {
  return toJson(schema, create(schema, message), { alwaysEmitImplicit: true });
}

export function printMessage<Schema extends DescMessage>(schema: Schema, message: MessageInitShape<Schema>): void {
  printJson(jsonOf(schema, message));
}

export function relative(time: Timestamp | Date | undefined, absent = "never"): string {
  if (!time) return absent;
  const ms = (time instanceof Date ? time.getTime() : timestampMs(time)) - Date.now();
  // A credential signed for a day should not read as 24 hours a moment later.
  const [unit, unitMs] = UNITS.find(([, size]) => Math.abs(ms) >= size * 0.99) ?? UNITS[3];
  const amount = count(Math.round(Math.abs(ms) / unitMs), unit);
  return amount.startsWith("0") ? "just now" : ms > 0 ? `in ${amount}` : `${amount} ago`;
}

export const stateCell = (state: CredentialState): Cell => ({
  text: state ? CredentialState[state].toLowerCase() : "unknown",
  style: STATE_STYLES[state] ?? "dim",
});

const SHOWN_GRANTS = 2;

export function briefly(grants: readonly string[] = []): string {
  const more = grants.length > SHOWN_GRANTS ? ` +${grants.length - SHOWN_GRANTS}` : "";
  return grants.slice(0, SHOWN_GRANTS).join(", ") + more;
}

function spentInWords({ budget, spent, nextReleaseTime }: BudgetStatus): string {
  const freeing = nextReleaseTime ? `, freeing ${relative(nextReleaseTime)}` : "";
  return budget ? `${budgetInWords(budget)}; spent ${formatMoney(spent, budget.currency)}${freeing}` : "";
}

export function roleFields(
  { description, tenant, maxTtl, policy, trusts }: Role,
  statuses?: readonly BudgetStatus[],
): Fields {
  // What a role has spent for each customer is shown with that customer's credentials.
  const budgets = statuses?.map((status) =>
    status.budget?.perCustomer ? budgetInWords(status.budget) : spentInWords(status),
  );
  return [
    ["description", description],
    ["tenant", tenant],
    ["longest life", maxTtl && formatDuration(toMs(maxTtl))],
    ...(policy ? policyInWords(policy, budgets) : []),
    ...trusts.map((trust): Fields[number] => ["trusts", trustInWords(trust)]),
  ];
}

export function printInfo({ policy, ...info }: CredentialInfo, statuses: readonly BudgetStatus[] = []): void {
  printFields([
    ["id", info.id],
    ["name", info.name],
    ["state", stateCell(info.state)],
    ["role", info.role],
    ["tenant", info.tenant],
    ["parent", info.parentId],
    ["signed by", info.parentId ? "" : info.signedBy],
    ["created", relative(info.createTime, "")],
    ["expires", policy && relative(info.expireTime)],
    ["last used", relative(info.lastUsedTime)],
    ...(policy ? policyInWords(policy, statuses.length > 0 ? statuses.map(spentInWords) : undefined) : []),
  ]);
}

/** For warnings that are part of what a command reports, and so go to stdout. */
export function printWarnings(warnings: readonly string[]): void {
  if (warnings.length > 0) print("");
  for (const warning of warnings) print(`${paint("yellow", "Warning:")} ${printable(warning)}`);
}

/** Says what was stored, and plainly whether it holds everywhere. */
export function printPropagation(
  done: string,
  propagation: Propagation | undefined,
  next = "Run this again to ask anew.",
): void {
  const { complete, confirmedProxies = 0, unconfirmedProxies = 0, effectiveTime, storeProblem } = propagation ?? {};
  const confirmed = `${count(confirmedProxies, "proxy", "proxies")} confirmed`;
  print(done);
  if (complete) {
    print(`${paint("green", "Complete:")} ${confirmed}.`);
    return;
  }
  const why =
    unconfirmedProxies > 0
      ? `${unconfirmedProxies} did not`
      : effectiveTime
        ? "the store started recently and may not know of all"
        : "the store cannot yet vouch for the change";
  const when = effectiveTime
    ? `It holds everywhere by ${new Date(timestampMs(effectiveTime)).toISOString()} (${relative(effectiveTime)}).`
    : `No time can be promised: ${storeProblem || "check the proxies and Redis's replicas."}`;
  print(`${paint("yellow", "Not complete:")} ${confirmed}, but ${why}.\n${when}\n${next}`);
}
