// The `tests` of role files. `apply` never reads them.
import type { Role } from "../../../gen/stripeproxy/v1/role_service_pb.ts";
import type { Question } from "../../core/access/explain.ts";
import type { StripeObject } from "../../core/objects/object.ts";
import { CUSTOMER_ID } from "../../core/policy/restrictions/customer.ts";
import { STATUS_BY_REASON } from "../../core/refusal.ts";
import { didYouMean, quote } from "../../core/text.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import { UsageError } from "../usage-error.ts";
import { readQuestion } from "./question.ts";
import { asList, type Pair, readFields, readPairs, readScalar, type Tree, uniquePairs } from "./tree.ts";
import { MINOR_UNITS, parseCount } from "./values.ts";

export interface RoleTest {
  where: string;
  role: Role;
  question: Question;
  /** By id, or by the whole path of a look-up. Null for one that Stripe does not have. */
  objects: ReadonlyMap<string, StripeObject | null>;
  customer: string | undefined;
  times: number;
  expect: string;
}

export const ALLOW = "allow";
export const EXPECTATIONS = [ALLOW, ...Object.keys(STATUS_BY_REASON)];
export const MAX_TIMES = 100_000;

/** Each key with its description in the JSON Schema. */
export const TEST_KEYS = {
  role: "The id of a role in any of the files.",
  request: "A method and a path, such as `POST /v1/refunds`, or a curl command.",
  expect: "`allow`, or the reason for which the request is refused or held.",
  body: "The request's body: a form, or JSON under `/v2`.",
  headers: "The request's headers, such as `Stripe-Account`.",
  objects: "What the proxy would look up at Stripe, by id. `null` is an object that does not exist.",
  customer: "The customer that the credential is signed for.",
  times: "How often the request is sent, from empty counters. `expect` is about the last.",
};
export const REQUIRED_TEST_KEYS = ["role", "request", "expect"];

const REQUEST = /^\s*([a-z]+\s+\S*\/\S*\s*$|curl\s)/i;

/** Outside quotes, numbers, booleans and null are what they are in JSON. */
function toJson(tree: Tree): unknown {
  if ("items" in tree) return tree.items.map(toJson);
  if ("pairs" in tree)
    return Object.fromEntries(uniquePairs(tree, "an object").map(({ key, value }) => [key, toJson(value)]));
  const { text, quoted, where } = tree;
  if (quoted) return text;
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === "true";
  if (/^-?\d+(_\d+)*(\.\d+)?$/.test(text)) return Number(text.replaceAll("_", ""));
  if (/^-?\d+(, ?\d+)+$/.test(text))
    throw new FieldError(where, `write ${quote(text)} without a comma, or in quotes if it is text.`);
  return text === "" ? null : text;
}

function readObject({ key, value }: Pair): [string, StripeObject | null] {
  const object = toJson(value) as StripeObject | null;
  if (object === null) return [key, null];
  // Unless they are written as Stripe writes them, a test could pass for the wrong reason.
  for (const { key: field, value: written, where } of readPairs(value, `the object ${quote(key)}`)) {
    const isAmount = /^(unit_)?amount(?!.*_decimal$)/.test(field) && "text" in written;
    if (isAmount && (typeof object[field] === "string" || written.text.includes(".")))
      throw new FieldError(where, `${quote(field)} must be a whole number, without quotes. ${MINOR_UNITS}`);
  }
  return [key, typeof object.currency === "string" ? { ...object, currency: object.currency.toLowerCase() } : object];
}

function readRequest(request: Tree, body: Tree | undefined, headers: Tree | undefined): Question {
  const text = readScalar(request, "request");
  if (!REQUEST.test(text))
    throw new FieldError(
      request.where,
      "request must be a method and a path, as in `POST /v1/refunds`, or a curl command.",
    );
  const header = uniquePairs(headers, "headers").map(({ key, value }) => `${key}: ${readScalar(value, quote(key))}`);
  try {
    // A block of text ends with a line break that is not meant to be sent.
    const sent = body && ("text" in body ? body.text : readScalar(body, "body")).trim();
    return readQuestion([text], { body: sent, header }).question;
  } catch (error) {
    throw error instanceof UsageError ? new FieldError(request.where, error.message) : error;
  }
}

function readTest(tree: Tree, roles: ReadonlyMap<string, Role>): RoleTest {
  const fields = readFields(tree, "a test", Object.keys(TEST_KEYS));
  const absent = REQUIRED_TEST_KEYS.find((key) => !fields.has(key));
  if (absent) throw new FieldError(tree.where, `the test has no \`${absent}\`.`);
  const text = (key: string): string | undefined => fields.get(key) && readScalar(fields.get(key) as Tree, key).trim();
  const mistake = (key: string, problem: string): FieldError =>
    new FieldError((fields.get(key) as Tree).where, `${key}: ${problem}`);

  const [id = "", expect = "", customer] = [text("role"), text("expect")?.toLowerCase(), text("customer")];
  const role = roles.get(id);
  if (!role)
    throw mistake(
      "role",
      `the files have no role ${quote(id)}.${didYouMean(id, [...roles.keys()]) || " Give its file too."}`,
    );
  if (!EXPECTATIONS.includes(expect))
    throw mistake(
      "expect",
      `${quote(expect)} is neither 'allow' nor a reason, such as 'grant_missing' or 'approval_required'.${didYouMean(expect, EXPECTATIONS)}`,
    );
  if (customer !== undefined && !CUSTOMER_ID.test(customer))
    throw mistake("customer", `${quote(customer)} is not a cus_… id.`);
  const times = parseCount(`${fields.get("times")?.where}: times`, text("times") ?? "1");
  if (times < 1 || times > MAX_TIMES) throw mistake("times", `must be from 1 to ${MAX_TIMES.toLocaleString("en-US")}.`);
  const question = readRequest(fields.get("request") as Tree, fields.get("body"), fields.get("headers"));
  const objects = new Map(uniquePairs(fields.get("objects"), "objects").map(readObject));
  return { where: tree.where, role, question, objects, customer, times, expect };
}

/** `lists` are the values of the files' `tests` keys. Throws for the first mistake. */
export function readTests(lists: readonly Tree[], roles: readonly Role[]): RoleTest[] {
  const byId = new Map(roles.map((role) => [role.id, role]));
  const isBlank = (tree: Tree): boolean => "text" in tree && tree.text === "";
  return lists.flatMap((list) => (isBlank(list) ? [] : asList(list))).map((tree) => readTest(tree, byId));
}
