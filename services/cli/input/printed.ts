// A policy as `--json` prints it, with every field spelt out. There an empty field says "not set". In a file that a
// person wrote it is refused, since it may be a gap in a template.
import type { DescMessage } from "@bufbuild/protobuf";
import { FeatureSet_FieldPresence } from "@bufbuild/protobuf/wkt";
import { PolicySchema, RuleSchema } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { listOf, type Pair, type Tree } from "./tree.ts";

const isUnset = (tree: Tree): boolean =>
  "text" in tree
    ? tree.text === (tree.quoted ? "" : "false")
    : ("items" in tree ? tree.items : tree.pairs).length === 0;

/** Its pairs that say something, if it has every field that is always printed. */
function setPairsOf({ fields }: DescMessage, tree: Tree): Pair[] | undefined {
  const pairs = "pairs" in tree ? tree.pairs : [];
  const always = fields.filter(({ presence }) => presence === FeatureSet_FieldPresence.IMPLICIT);
  const names = always.map(({ jsonName }) => jsonName);
  if (!names.every((name) => pairs.some(({ key }) => key === name))) return undefined;
  return pairs.filter(({ key, value }) => !(names.includes(key) && isUnset(value)));
}

function withoutUnsetInRule(rule: Tree): Tree {
  const pairs = setPairsOf(RuleSchema, rule);
  return pairs ? { where: rule.where, pairs } : rule;
}

/** Any other policy is returned as it is. */
export function withoutUnsetFields(policy: Tree): Tree {
  const pairs = setPairsOf(PolicySchema, policy)?.map((pair) =>
    pair.key === "rules"
      ? { ...pair, value: { where: pair.where, items: listOf(pair.value).map(withoutUnsetInRule) } }
      : pair,
  );
  return pairs ? { where: policy.where, pairs } : policy;
}
