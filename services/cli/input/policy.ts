import { create } from "@bufbuild/protobuf";
import { type Policy, PolicySchema } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { FieldError } from "../../core/field-error.ts";
import { validatePolicy } from "../../core/policy/policy.ts";
import { say } from "../terminal.ts";
import { messageOf } from "./message.ts";
import { readInput } from "./text.ts";
import { listOf, type Pair, type Tree, treeAt, withoutAsides } from "./tree.ts";
import { parsePair } from "./values.ts";
import { parseTree } from "./yaml.ts";

export interface PolicyFlags {
  policy?: string;
  grant?: string[];
  account?: string[];
  destination?: string[];
  customer?: string;
  budget?: string[];
  rateLimit?: string;
  cidr?: string[];
  redact?: string[];
  anonymize?: boolean;
  minApiVersion?: string;
  stamp?: string[];
  canDelegate?: boolean;
}

/** Says the flags as a file would. */
function flagPairs(flags: PolicyFlags): Pair[] {
  const map = (where: string, pairs: [string, string][]): Tree => ({
    where,
    pairs: pairs.map(([key, text]) => ({ key, where, value: { where, text } })),
  });
  const list = (
    where: string,
    texts: string[] | undefined,
    item = (text: string): Tree => ({ where, text }),
  ): Tree | undefined => texts && { where, items: texts.map(item) };
  const rate = flags.rateLimit === undefined ? undefined : parsePair("--rate-limit", flags.rateLimit, "/");
  const trees: Record<string, Tree | undefined> = {
    grants: list("--grant", flags.grant),
    accounts: list("--account", flags.account),
    destinations: list("--destination", flags.destination),
    customer: flags.customer === undefined ? undefined : { where: "--customer", text: flags.customer },
    budgets: list("--budget", flags.budget, (text) =>
      map(
        "--budget",
        text.split(",").map((pair) => parsePair("--budget", pair)),
      ),
    ),
    rate_limit:
      rate &&
      map("--rate-limit", [
        ["requests", rate[0]],
        ["per", rate[1].replace(/^(?=[a-z])/, "1")],
      ]),
    cidrs: list("--cidr", flags.cidr),
    redact: list("--redact", flags.redact),
    anonymize: flags.anonymize ? { where: "--anonymize", text: "true" } : undefined,
    min_api_version:
      flags.minApiVersion === undefined ? undefined : { where: "--min-api-version", text: flags.minApiVersion },
    stamp_metadata:
      flags.stamp &&
      map(
        "--stamp",
        flags.stamp.map((pair) => parsePair("--stamp", pair)),
      ),
    can_delegate: flags.canDelegate ? { where: "--can-delegate", text: "true" } : undefined,
  };
  return Object.entries(trees).flatMap(([key, value]) => (value ? [{ key, where: value.where, value }] : []));
}

const INSTEAD_OF_EMPTY = { destinations: "For none, write [none]", cidrs: "To stop it, use `stripe-proxy pause`" };

/** An empty list of these reads as "none", and means "any". */
export function emptyListsIn(policy: Tree | undefined): { where: string; problem: string }[] {
  return Object.entries(INSTEAD_OF_EMPTY).flatMap(([name, instead]) => {
    const list = policy && treeAt(policy, [name]);
    const problem = `${name}: an empty list allows any. ${instead}; for any, leave it out.`;
    return list && listOf(list).length === 0 ? [{ where: list.where, problem }] : [];
  });
}

/** The policy from `--policy` and the flags. A field may come from either, but not from both. */
export async function readPolicy(flags: PolicyFlags): Promise<Policy> {
  const path = flags.policy;
  const file =
    path === undefined ? undefined : withoutAsides(parseTree(path, await readInput("--policy", path)), "a policy");
  if (path !== undefined && file?.pairs.length === 0) throw new FieldError(path, "the policy is empty.");
  const tree = { where: "policy", pairs: [...(file?.pairs ?? []), ...flagPairs(flags)] };
  const policy = validatePolicy(create(PolicySchema, messageOf(PolicySchema.fields, tree, "a policy")), true);
  for (const { where, problem } of emptyListsIn(file)) say(`warning: ${where}: ${problem}`);
  return policy;
}
