// Accepts a policy as `--json` prints it, where every field is present and an empty one means "not set". In a
// handwritten file an empty field is an error, because it may be an unset template variable.
import type { DescMessage } from "@bufbuild/protobuf";
import { FeatureSet_FieldPresence } from "@bufbuild/protobuf/wkt";
import { PolicySchema, RuleSchema } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { asList, type Pair, type Tree } from "./tree.ts";

const isUnset = (tree: Tree): boolean =>
  "text" in tree
    ? tree.text === (tree.quoted ? "" : "false")
    : ("items" in tree ? tree.items : tree.pairs).length === 0;

/** Returns the pairs that have a value, or undefined if the tree is not `--json` output. */
function nonEmptyPairs({ fields }: DescMessage, tree: Tree): Pair[] | undefined {
  const pairs = "pairs" in tree ? tree.pairs : [];
  const always = fields.filter(({ presence }) => presence === FeatureSet_FieldPresence.IMPLICIT);
  const names = always.map(({ jsonName }) => jsonName);
  if (!names.every((name) => pairs.some(({ key }) => key === name))) return undefined;
  return pairs.filter(({ key, value }) => !(names.includes(key) && isUnset(value)));
}

function withoutUnsetInRule(rule: Tree): Tree {
  const pairs = nonEmptyPairs(RuleSchema, rule);
  return pairs ? { where: rule.where, pairs } : rule;
}

/** Returns a policy that is not `--json` output unchanged. */
export function withoutUnsetFields(policy: Tree): Tree {
  const pairs = nonEmptyPairs(PolicySchema, policy)?.map((pair) =>
    pair.key === "rules"
      ? { ...pair, value: { where: pair.where, items: asList(pair.value).map(withoutUnsetInRule) } }
      : pair,
  );
  return pairs ? { where: policy.where, pairs } : policy;
}
