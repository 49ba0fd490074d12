import { isFreeText } from "../catalog/free-text.ts";
import { MOVEMENTS, type Movement, OPEN_TRANSFER, PREVIEWS } from "../catalog/money.ts";
import { referencesInPath } from "../catalog/routes.ts";
import type { Reference } from "../objects/object.ts";
import { malformed, Refusal } from "../refusal.ts";
import type { Parameter } from "../request/parameters.ts";
import type { StripeRequest } from "../request/request.ts";
import { quote } from "../text.ts";

/** Money that a request moves, as far as its parameters tell. */
export interface Spend {
  movement: Movement;
  amountMinor?: number;
  /** The amount is the transfer's own, not the payment's. */
  exact: boolean;
  currency?: string;
  /** The request names a destination, rather than only changing a payment that may have one. */
  explicit: boolean;
  /** The platform's fees that the request sets, as amounts or as percentages. */
  fees: { isPercent: boolean; value: number }[];
  source?: Reference;
}

export const unbounded = (kind: string, advice: string): Refusal =>
  new Refusal(
    "budget_exceeded",
    `The credential has a budget for ${kind}, and the proxy cannot tell how much this request would move. ${advice}`,
  );

const PLAIN_AMOUNT = /^\d{1,15}$/;
const PLAIN_FEE = /^\d{1,15}(\.\d+)?$/;

const isAt = ({ name }: Parameter, shape: string): boolean =>
  name.shape.startsWith(shape) && (name.shape.length === shape.length || name.shape[shape.length] === "[");
const isTransfer = ({ name }: Parameter): boolean => name.path.includes(OPEN_TRANSFER) || name.root === "destination";

function triggersOf({ when }: Movement, parameters: readonly Parameter[]): Parameter[] {
  return parameters.filter((parameter) => when?.some((shape) => isAt(parameter, shape)));
}

/** The objects whose currency and remainder apply: the one in the path, and any that a parameter names. */
function sourcesOf({ source = [] }: Movement, request: StripeRequest): Reference[] {
  const { references } = request.operation;
  const named = request.parameters.items.map(({ name, value }) => ({
    object: Object.hasOwn(references, name.shape) ? (references[name.shape] as string) : name.root,
    id: value,
  }));
  return [...referencesInPath(request), ...named].filter(({ object }) => source.includes(object));
}

/** A fee that is cleared, or is not plainly spelt, is taken for none. */
const feeIn = ({ name, value }: Parameter): Spend["fees"][number] => ({
  isPercent: name.last.endsWith("_percent"),
  value: PLAIN_FEE.test(value) ? Number(value) : 0,
});

function spendOf(movement: Movement, request: StripeRequest): Spend | Refusal | undefined {
  const parameters = request.parameters.items;
  const given = (full: string | undefined): string | undefined =>
    parameters.find(({ name }) => name.full === full)?.value;
  const triggers = triggersOf(movement, parameters);
  const fees = movement.fromSource === "fee" ? triggers.map(feeIn) : [];
  // An empty `transfer_data` takes the transfer away; an empty amount within it lifts its bound.
  const onlyClears = triggers.every(({ name, value }) => value === "" && !movement.amount.includes(name.shape));
  if (movement.when && onlyClears && fees.length === 0) return undefined;
  if (movement.unless && given(movement.unless[0])?.startsWith(movement.unless[1])) return undefined;

  const amounts = movement.amount.flatMap((shape) => parameters.filter((parameter) => isAt(parameter, shape)));
  const bad = amounts.find(({ name, value }) => !movement.amount.includes(name.full) || !PLAIN_AMOUNT.test(value));
  if (bad) return malformed(`${quote(bad.name.full)} must be a whole number of minor units, in plain digits.`);
  if (new Set(triggers.filter(isTransfer).map(({ name }) => name.root)).size > 1)
    return malformed("Give `transfer_data` or `destination`, not both.");
  const [amount] = amounts;
  if (amount && Number(amount.value) === 0)
    return movement.when && amount.name.full !== "amount"
      ? undefined
      : malformed(`${quote(amount.name.full)} must be more than 0.`);

  const { repeatedBy } = movement;
  if (repeatedBy && parameters.some((each) => isAt(each, repeatedBy) && each.value.toLowerCase() !== "false"))
    return unbounded(movement.kind, `${quote(repeatedBy)} lets the payment be made any number of times.`);

  const [source, ...others] = sourcesOf(movement, request);
  if (others.some(({ id }) => id !== source?.id))
    return malformed("Name one payment only: a charge or a payment intent.");
  const currency = given(movement.currency)?.toLowerCase();
  if (!amount && !(source && movement.fromSource))
    return unbounded(movement.kind, movement.amount[0] ? `Give ${movement.amount[0]}.` : "It moves a whole balance.");
  if (!currency && !source)
    return unbounded(movement.kind, `Give ${movement.source?.join(" or ") ?? movement.currency}.`);
  const exact = amount !== undefined && isTransfer(amount);
  return {
    movement,
    amountMinor: amount && Number(amount.value),
    exact,
    currency,
    explicit: triggers.some((each) => isTransfer(each) && each.name.last === "destination"),
    fees,
    source,
  };
}

/** The money of these kinds that a request moves. */
export function spendsOf(request: StripeRequest, kinds: ReadonlySet<string>): Spend[] | Refusal {
  const { operation, parameters } = request;
  if (operation.access === "read" || PREVIEWS.has(operation.name)) return [];
  const movements = MOVEMENTS.filter(({ kind, on }) => kinds.has(kind) && on.includes(operation.name));
  const spends: Spend[] = [];
  for (const movement of movements) {
    const spend = spendOf(movement, request);
    if (spend instanceof Refusal) return spend;
    if (spend) spends.push(spend);
  }
  const bounded = new Set(movements.flatMap((movement) => triggersOf(movement, parameters.items)));
  const open = parameters.items.find(
    (each) =>
      each.name.path.includes(OPEN_TRANSFER) && !isFreeText(each.name.path) && each.value !== "" && !bounded.has(each),
  );
  return open && kinds.has("transfers")
    ? unbounded("transfers", `${quote(open.name.full)} would keep making transfers.`)
    : spends;
}
