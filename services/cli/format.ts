import { create, type DescMessage, type MessageInitShape, toJson } from "@bufbuild/protobuf";
import { type Timestamp, timestampMs } from "@bufbuild/protobuf/wkt";
import {
  type BudgetStatus,
  type CredentialInfo,
  CredentialState,
} from "../../gen/stripeproxy/v1/credential_service_pb.ts";
import type { Budget } from "../../gen/stripeproxy/v1/policy_pb.ts";
import type { Propagation } from "../../gen/stripeproxy/v1/propagation_pb.ts";
import { formatMoney } from "../core/catalog/currencies.ts";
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
const STATE_STYLES: Record<number, Style> = { [CredentialState.ACTIVE]: "green", [CredentialState.REVOKED]: "red" };

export const count = (n: number, one: string, many = `${one}s`): string =>
  `${n.toLocaleString("en-US")} ${n === 1 ? one : many}`;

/** As the RPC's JSON, with `false` and empty lists spelt out. */
export function printMessage<Schema extends DescMessage>(schema: Schema, message: MessageInitShape<Schema>): void {
  printJson(toJson(schema, create(schema, message), { alwaysEmitImplicit: true }));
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

function describeBudget(
  { kind, currency, maxPerRequest, maxTotal, window }: Budget,
  status: BudgetStatus | undefined,
): string {
  const limits = [
    maxTotal !== undefined &&
      `${formatMoney(maxTotal, currency)} ${window ? `in ${formatDuration(toMs(window))}` : "in all"}`,
    maxPerRequest !== undefined && `${formatMoney(maxPerRequest, currency)} each`,
  ].filter(Boolean);
  const spent = status
    ? `; spent ${formatMoney(status.spent, currency)}${status.nextReleaseTime ? `, freeing ${relative(status.nextReleaseTime)}` : ""}`
    : "";
  return `${kind}: ${limits.join(", ") || `any amount of ${currency.toUpperCase()}`}${spent}`;
}

export function printInfo({ policy, ...info }: CredentialInfo, statuses: readonly BudgetStatus[] = []): void {
  const rate = policy?.rateLimit;
  printFields([
    ["id", info.id],
    ["name", info.name],
    ["state", stateCell(info.state)],
    ["tenant", info.tenant],
    ["parent", info.parentId],
    ["created", relative(info.createTime, "")],
    ["expires", policy && relative(info.expireTime)],
    ["last used", relative(info.lastUsedTime)],
    ["grants", policy && (policy.grants.join(", ") || "none")],
    ["accounts", policy && (policy.accounts.join(", ") || "the platform only")],
    ["destinations", policy?.destinations.join(", ")],
    ["customer", policy?.customer],
    ...(policy?.budgets ?? []).map((budget, index) => ["budget", describeBudget(budget, statuses[index])] as const),
    ["rate limit", rate && `${count(rate.requests, "request")} in ${formatDuration(toMs(rate.per))}`],
    ["addresses", policy?.cidrs.join(", ")],
    ["redacts", policy?.redact.join(", ")],
    ["anonymizes", policy?.anonymize ? "yes" : ""],
    ["API version", policy?.minApiVersion && `${policy.minApiVersion} or newer`],
    [
      "stamps",
      Object.entries(policy?.stampMetadata ?? {})
        .map(([key, value]) => `${key}=${value}`)
        .join(", "),
    ],
    ["can delegate", policy?.canDelegate ? "yes" : ""],
  ]);
}

/** For warnings that are part of what a command reports, and so go to stdout. */
export function printWarnings(warnings: readonly string[]): void {
  if (warnings.length > 0) print("");
  for (const warning of warnings) print(`${paint("yellow", "Warning:")} ${printable(warning)}`);
}

/** Says what was stored, and plainly whether it holds everywhere. */
export function printPropagation(done: string, propagation: Propagation | undefined): void {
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
  print(`${paint("yellow", "Not complete:")} ${confirmed}, but ${why}.\n${when}\nRun this again to ask anew.`);
}
