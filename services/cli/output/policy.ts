// Roles and credentials with their policies. Describing a policy needs the catalog, so this is loaded only when used.
import type {
  BudgetStatus,
  CredentialInfo,
  GetCredentialResponse,
} from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import type { Role } from "../../../gen/stripeproxy/v1/role_service_pb.ts";
import { DEFAULT_TENANT } from "../../core/credential/credential.ts";
import { amountInWords, budgetInWords } from "../../core/policy/budgets/wording.ts";
import { type Fields, policyInWords } from "../../core/policy/wording.ts";
import { roleInWords } from "../../core/roles/wording.ts";
import { changeInWords, pauseInWords } from "../../core/words/credentials.ts";
import { signerInWords } from "../../core/words/signer.ts";
import type { Io } from "../io.ts";
import { relative, stateCell } from "./format.ts";
import { printFields } from "./table.ts";

function spentInWords({ budget, spent, nextReleaseTime, spender }: BudgetStatus): string {
  if (!budget) return "";
  if (budget.each && !spender) return budgetInWords(budget);
  const more = nextReleaseTime ? `, and more is available ${relative(nextReleaseTime)}` : "";
  return `${budgetInWords(budget)}; ${spender && `${spender} has `}spent ${amountInWords(budget, spent)}${more}`;
}

export function roleFields(role: Role, statuses?: readonly BudgetStatus[]): Fields {
  // What a role has spent for each customer is shown with that customer's credentials.
  const budgets = statuses?.map((status) =>
    status.budget?.perCustomer ? budgetInWords(status.budget) : spentInWords(status),
  );
  return roleInWords(role, budgets);
}

/** On stderr, since stdout has only the credential. */
export function printSigned(io: Io, { id, role, tenant, expireTime, policy }: CredentialInfo): void {
  io.say(
    `signed ${id}, which ${expireTime ? `expires ${relative(expireTime)}` : "never expires"}. It is shown only this once.`,
  );
  const fields: Fields = [
    ["role", role],
    ["tenant", tenant === DEFAULT_TENANT ? "" : tenant],
  ];
  printFields(io.stderr, [...fields, ...(policy ? policyInWords(policy) : [])]);
}

export function printInfo(
  io: Io,
  { policy, ...info }: CredentialInfo,
  { budgets: statuses, changes, pauses }: Omit<GetCredentialResponse, "$typeName" | "info">,
): void {
  const history: Fields = [
    ...changes.map((change): Fields[number] => [
      change.action === "narrowed" ? "narrowed" : "revoked",
      changeInWords(change, info.id, relative),
    ]),
    ...pauses.map((pause): Fields[number] => ["paused", pauseInWords(pause, info.id, relative)]),
  ];
  printFields(io.stdout, [
    ["id", info.id],
    ["name", info.name],
    ["state", stateCell(info.state)],
    ...history,
    ["role", info.role],
    ["tenant", info.tenant],
    ["parent", info.parentId],
    ["signed by", info.parentId ? "" : signerInWords(info)],
    ["created", relative(info.createTime, "")],
    ["expires", policy && relative(info.expireTime)],
    ["last used", relative(info.lastUsedTime)],
    ...(policy ? policyInWords(policy, statuses.length > 0 ? statuses.map(spentInWords) : undefined) : []),
  ]);
}
