// The money that a request moves, as far as its parameters tell. `amounts.ts` adds what only Stripe's objects can.
import { versionDate } from "../catalog/api-version.ts";
import { getBudgetMovements } from "../catalog/budgeted.ts";
import { FROM_LINES, type FromLines, type Movement, NAMES_COUPON, OPEN_TRANSFER, PREVIEWS } from "../catalog/money.ts";
import { referencesInPath } from "../catalog/routes.ts";
import { getMovements } from "../catalog/writes.ts";
import type { Reference } from "../objects/object.ts";
import { malformed, Refusal } from "../refusal.ts";
import type { Parameter } from "../request/parameters.ts";
import type { StripeRequest } from "../request/request.ts";
import { quote } from "../text.ts";
import { asAmount } from "./money.ts";

/** A movement that applies to a request. */
export interface Spend {
  movement: Movement;
  /** Negative only where the movement sets a field, and the object will tell what difference that makes. */
  amountMinor?: number;
  currency?: string;
  /** The objects to look up. Only coupons come several at a time, and the objects in the path of a request with lines. */
  sources: readonly Reference[];
  parameters: readonly Parameter[];
  /** The amount is the transfer's own, not the payment's. */
  isTransferAmount: boolean;
  /** The id of the payment that it is a step of, or "" if the request creates that. */
  payment?: string;
}

export const isFromLines = (fromSource: string | undefined): fromSource is FromLines =>
  FROM_LINES.includes(fromSource as FromLines);

export const unbounded = (kind: string, advice: string): Refusal =>
  new Refusal(
    "budget_exceeded",
    `The credential has a budget for ${kind}, and the proxy cannot tell how much this request would move. ${advice}`,
  );

const PLAIN_AMOUNT = /^\d{1,15}$/;
/** Without a leading zero: some parsers read that as octal, and a lower reading can make a larger change. */
const PLAIN_SIGNED_AMOUNT = /^-?(0|[1-9]\d{0,13})$/;

export const isAt = ({ name }: Parameter, shape: string): boolean =>
  name.shape.startsWith(shape) && (name.shape.length === shape.length || name.shape[shape.length] === "[");
export const findValue = (parameters: readonly Parameter[], full: string | undefined): string | undefined =>
  parameters.find(({ name }) => name.full === full)?.value;

export const isTransfer = ({ name }: Parameter): boolean =>
  name.path.includes(OPEN_TRANSFER) || name.root === "destination";

const namesCoupon = ({ name }: Parameter): boolean => NAMES_COUPON.has(name.last) && !name.isFreeText;

const triggerRoots = new WeakMap<Movement, ReadonlySet<string>>();

/** The parameters that make it apply. Every write is asked this, so most are ruled out by their root alone. */
export function findTriggers(movement: Movement, parameters: readonly Parameter[]): Parameter[] {
  const { when = [], fromSource } = movement;
  let roots = triggerRoots.get(movement);
  if (!roots) {
    roots = new Set(when.map((shape) => shape.split("[")[0] as string));
    triggerRoots.set(movement, roots);
  }
  return parameters.filter(
    (each) =>
      (roots.has(each.name.root) && when.some((shape) => isAt(each, shape))) ||
      (fromSource === "coupons" && namesCoupon(each)),
  );
}

/** How much of a signed amount counts as the movement's kind. */
export const countedPart = ({ kind }: Movement, amount: number): number =>
  kind === "credits" ? Math.max(0, -amount) : kind === "debits" ? Math.max(0, amount) : Math.abs(amount);

/** A multiplier of 0 counts as 1, since Stripe might ignore it. */
export const readMultiplier = ({ times }: Movement, parameters: readonly Parameter[]): number => {
  const given = parameters.find((parameter) => times && isAt(parameter, times));
  if (!given) return 1;
  return given.name.full === times && PLAIN_AMOUNT.test(given.value) ? Number(given.value) || 1 : Number.NaN;
};

function applies(
  movement: Movement,
  { headers: { version }, parameters: { items: parameters } }: StripeRequest,
): boolean {
  const { when, orCleared, except, unless, before, amount } = movement;
  if (before && (version === undefined || versionDate(version) >= before)) return false;
  // An empty `transfer_data` takes the transfer away; an empty amount within it lifts its bound.
  const counts = ({ name, value }: Parameter): unknown => value !== "" || orCleared || amount?.includes(name.shape);
  if (when && !findTriggers(movement, parameters).some(counts)) return false;
  if (except && parameters.every((parameter) => except.some((shape) => isAt(parameter, shape)))) return false;
  return !unless?.[1].test(findValue(parameters, unless[0]) ?? "");
}

/** The parameters that make up the amount: the tightest bound, or all that add up. */
function findAmounts(movement: Movement, parameters: readonly Parameter[]): Parameter[] | Refusal {
  const { amount: shapes = [], sum, signed } = movement;
  const given = shapes.flatMap((shape) => parameters.filter((parameter) => isAt(parameter, shape)));
  const plain = signed ? PLAIN_SIGNED_AMOUNT : PLAIN_AMOUNT;
  const bad = given.find(({ name, value }) => !shapes.includes(sum ? name.shape : name.full) || !plain.test(value));
  if (bad) return malformed(`${quote(bad.name.full)} must be a whole number of minor units, in plain digits.`);
  return sum ? given : given.slice(0, 1);
}

function addUp(movement: Movement, amounts: readonly Parameter[], parameters: readonly Parameter[]): number {
  const keepsSign = !movement.signed || movement.fromSource === "change";
  const parts = amounts.map(({ value }) => (keepsSign ? Number(value) : countedPart(movement, Number(value))));
  return parts.reduce((total, part) => total + part) * readMultiplier(movement, parameters);
}

/** The object in the path, and any that a parameter names. */
function findSources(movement: Movement, request: StripeRequest): Reference[] | Refusal {
  const { source = [], fromSource } = movement;
  const parameters = request.parameters.items;
  if (fromSource === "coupons")
    return findTriggers(movement, parameters)
      .filter(({ value }) => value !== "")
      .map(({ name, value }) => ({ object: name.last, id: value }));
  if (isFromLines(fromSource) && source.length === 0) return referencesInPath(request);
  const { references } = request.operation;
  const named = parameters.map(({ name, value }) => ({
    object: Object.hasOwn(references, name.shape) ? (references[name.shape] as string) : name.root,
    id: value,
  }));
  const found = [...referencesInPath(request), ...named].filter(({ object }) => source.includes(object));
  return found.some(({ id }) => id !== found[0]?.id)
    ? malformed("Name one payment only: a charge or a payment intent.")
    : found.slice(0, 1);
}

function readSpend(movement: Movement, request: StripeRequest): Spend | Refusal | undefined {
  const { kind, when, signed, sum, repeatedBy, fromSource, why } = movement;
  const parameters = request.parameters.items;
  if (!applies(movement, request)) return undefined;

  const amounts = findAmounts(movement, parameters);
  if (amounts instanceof Refusal) return amounts;
  const transfers = findTriggers(movement, parameters).filter(isTransfer);
  if (new Set(transfers.map(({ name }) => name.root)).size > 1)
    return malformed("Give `transfer_data` or `destination`, not both.");
  const [amount] = amounts;
  const amountMinor = amount && addUp(movement, amounts, parameters);
  if (amount && asAmount(amountMinor) === undefined)
    return unbounded(kind, "Its amount is too large, or its quantity is not a whole number.");
  // Stripe might take an amount of 0 for none, which means all that remains.
  if (amount && amountMinor === 0 && !signed && !sum)
    return when && amount.name.full !== "amount"
      ? undefined
      : malformed(`${quote(amount.name.full)} must be more than 0.`);
  if (amountMinor === 0 && !fromSource) return undefined;
  if (repeatedBy && parameters.some((each) => isAt(each, repeatedBy) && each.value.toLowerCase() !== "false"))
    return unbounded(kind, `${quote(repeatedBy)} lets the payment be made any number of times.`);

  const sources = findSources(movement, request);
  if (sources instanceof Refusal) return sources;
  if (isFromLines(fromSource)) return { movement, sources, parameters, isTransferAmount: false };
  const currency = findValue(parameters, movement.currency)?.toLowerCase();
  if (!amount && !(sources.length > 0 && fromSource)) {
    const lacking = movement.amount?.[0] ?? movement.source?.join(" or ");
    return unbounded(kind, why ?? (lacking ? `Give ${lacking}.` : "It states no amount."));
  }
  if (!currency && sources.length === 0)
    return unbounded(kind, why ?? `Give ${movement.source?.join(" or ") ?? movement.currency}.`);
  const isComplete = amount && currency && (!fromSource || fromSource === "whole");
  return {
    movement,
    amountMinor,
    currency,
    sources: isComplete ? [] : sources,
    parameters,
    isTransferAmount: amount !== undefined && isTransfer(amount),
    payment: movement.payment && (sources[0]?.id ?? ""),
  };
}

function findOpenTransfer(movements: readonly Movement[], parameters: readonly Parameter[]): Parameter | undefined {
  return parameters.find(
    (each) =>
      !each.name.isFreeText &&
      each.name.path.includes(OPEN_TRANSFER) &&
      each.value !== "" &&
      movements.every((movement) => findTriggers(movement, [each]).length === 0),
  );
}

/** What budgets of these kinds count of a request, or else all that is at stake. A refusal, if any has no bound. */
export function readSpends(request: StripeRequest, kinds?: ReadonlySet<string>): Spend[] | Refusal {
  const { operation, parameters } = request;
  if (operation.access === "read" || PREVIEWS.has(operation.name)) return [];
  const movements = kinds
    ? getBudgetMovements(operation).filter(({ kind }) => kinds.has(kind))
    : getMovements(operation);
  const spends: Spend[] = [];
  for (const movement of movements) {
    const spend = readSpend(movement, request);
    if (spend instanceof Refusal) return spend;
    if (spend) spends.push(spend);
  }
  const open = (!kinds || kinds.has("transfers")) && findOpenTransfer(movements, parameters.items);
  return open ? unbounded("transfers", `${quote(open.name.full)} would keep making transfers.`) : spends;
}
