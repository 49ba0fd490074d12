import { create, type DescField, type DescMessage, ScalarType } from "@bufbuild/protobuf";
import { DurationSchema } from "@bufbuild/protobuf/wkt";
import { type Policy, PolicySchema } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { FieldError } from "../../core/field-error.ts";
import { validatePolicy } from "../../core/policy/policy.ts";
import { quote } from "../../core/text.ts";
import { readInput } from "./text.ts";
import { fieldsOf, listOf, type Pair, pairsOf, type Tree, textOf } from "./tree.ts";
import { parseBoolean, parseDuration, parsePair, parseWhole } from "./values.ts";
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

const MINOR_UNITS = "Amounts are in minor units: write 50000 for 500.00 USD, and 500 for 500 JPY.";

function singleOf({ message, scalar, name }: DescField, tree: Tree): unknown {
  if (message && message !== DurationSchema) return messageOf(message, tree, name);
  const text = textOf(tree, name);
  const field = `${tree.where}: ${name}`;
  if (message) return parseDuration(field, text);
  if (scalar === ScalarType.UINT64) return parseWhole(field, text, 64, MINOR_UNITS);
  if (scalar === ScalarType.UINT32) return Number(parseWhole(field, text, 32));
  return scalar === ScalarType.BOOL ? parseBoolean(field, text) : text;
}

function fieldOf(field: DescField, tree: Tree): unknown {
  if (field.fieldKind === "list") return listOf(tree).map((item) => singleOf(field, item));
  if (field.fieldKind !== "map") return singleOf(field, tree);
  const entries = new Map<string, string>();
  for (const { key, where, value } of pairsOf(tree, field.name)) {
    if (entries.has(key)) throw new FieldError(where, `the key ${quote(key)} is repeated. Keep one of them.`);
    entries.set(key, textOf(value, key));
  }
  return Object.fromEntries(entries);
}

/** Follows the .proto, so a new policy field needs no change here. */
function messageOf(schema: DescMessage, tree: Tree, what: string): Record<string, unknown> {
  const given = fieldsOf(
    tree,
    what,
    schema.fields.map(({ name }) => name),
  );
  return Object.fromEntries(
    schema.fields
      .filter(({ name }) => given.has(name))
      .map((field) => [field.localName, fieldOf(field, given.get(field.name) as Tree)]),
  );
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

/** The policy from `--policy` and the flags. A field may come from either, but not from both. */
export async function readPolicy(flags: PolicyFlags): Promise<Policy> {
  const path = flags.policy;
  const filePairs = path === undefined ? [] : pairsOf(parseTree(path, await readInput("--policy", path)), "a policy");
  if (path !== undefined && filePairs.length === 0) throw new FieldError(path, "the policy is empty.");
  const tree = { where: "policy", pairs: [...filePairs, ...flagPairs(flags)] };
  return validatePolicy(create(PolicySchema, messageOf(PolicySchema, tree, "a policy")), true);
}
