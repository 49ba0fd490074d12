import { isFreeText } from "../catalog/free-text.ts";
import { LIMITS, MIB } from "../limits.ts";
import { malformed, type Refusal, TOO_DEEP, TOO_MANY_PARAMETERS, tooLarge } from "../refusal.ts";
import { quote } from "../text.ts";

export interface ParameterName {
  /** Decoded, as in `items[0][price]`. */
  readonly full: string;
  /** `["items", "0", "price"]` */
  readonly path: readonly string[];
  readonly root: string;
  /** The last part that is no array index: `price`. */
  readonly last: string;
  /** Without array indexes: `items[price]`. */
  readonly shape: string;
  /** It leads into keys and values that the caller chooses freely, such as metadata. */
  readonly isFreeText: boolean;
  /**
   * The kind that this name implies for each of its prefixes: `items` is a hash, and so on. It stops at the first `[]`.
   */
  readonly prefixKinds: readonly (readonly [name: string, kind: Kind])[];
}

/** One value from the query, a form, JSON or multipart. JSON's null is the empty string, as in a form. */
export interface Parameter {
  readonly name: ParameterName;
  readonly value: string;
  readonly isFile?: boolean;
}

type Kind = "value" | "hash" | "list";

const ROOT = /^[\w-]+$/;
const BRACKETED = /^([^[\]]*)((?:\[[^[\]]*\])*)$/;
const INDEX = /^\d*$/;
const EXPANSION = new RegExp(`^\\w*(\\.\\w*){0,${LIMITS.nesting}}$`);
const BYTES_PER_KEY = 160;
const MAX_WEIGHT_BYTES = 48 * MIB;
const TOO_MUCH_MEMORY = tooLarge("The request has too many deeply nested parameters.");
const OVERRIDES: Record<string, string> = {
  _method: "A method override is not allowed.",
  key: "The key goes in the Authorization header, not in a `key` parameter.",
  // Stripe.js sends these headers as parameters.
  _stripe_account: "The account goes in the Stripe-Account header, not in a parameter.",
  _stripe_context: "The context goes in the Stripe-Context header, not in a parameter.",
  _stripe_version: "The API version goes in the Stripe-Version header, not in a parameter.",
};

export const isExpansion = ({ root }: { root: string }): boolean => root === "expand" || root === "include";
export const isOverride = (root: string): boolean => Object.hasOwn(OVERRIDES, root);

export const bracketed = ([root, ...keys]: readonly string[]): string => root + keys.map((key) => `[${key}]`).join("");

export function nameFromPath(path: readonly string[]): ParameterName | Refusal {
  const [root = ""] = path;
  if (path.length > LIMITS.nesting) return TOO_DEEP;
  if (!ROOT.test(root)) return malformed(`${quote(bracketed(path))} is not a parameter name.`);
  if (isOverride(root)) return malformed(OVERRIDES[root] as string);
  const prefixKinds: [string, Kind][] = [];
  let full = root;
  for (const key of path.slice(1)) {
    if (prefixKinds.at(-1)?.[1] !== "list") prefixKinds.push([full, key === "" ? "list" : "hash"]);
    full += `[${key}]`;
  }
  if (prefixKinds.at(-1)?.[1] !== "list") prefixKinds.push([full, "value"]);
  const keys = path.filter((key, index) => index === 0 || !INDEX.test(key));
  return {
    full,
    path,
    root,
    last: keys.at(-1) as string,
    shape: bracketed(keys),
    isFreeText: isFreeText(path),
    prefixKinds,
  };
}

/** Reads `a[b][0]`. Stray brackets are refused, since Rack reads `[expand]` and `expand]` as `expand`. */
export function nameFromText(text: string): ParameterName | Refusal {
  const [, root, keys] = BRACKETED.exec(text) ?? [];
  if (root === undefined || /\p{Cc}/u.test(text)) return malformed(`${quote(text)} is not a parameter name.`);
  return nameFromPath(keys ? [root, ...keys.slice(1, -1).split("][", LIMITS.nesting)] : [root]);
}

/** A file's content is never held, so two of them cannot be compared. */
const isSame = (first: Parameter, second: Parameter): boolean =>
  !first.isFile && !second.isFile && first.value === second.value;

/** Collects all of a request's parameters, and refuses any that two parsers could read differently. */
export class ParameterList {
  readonly items: Parameter[] = [];
  /** Roughly the memory that their names take, which for deep names is far more than the bytes sent. */
  weightBytes = 0;
  /** For a JSON body, where the last token of each top-level value stands, so that adding to one needs no second read. */
  jsonEnds?: Map<string, number>;
  /** A JSON body's `{}` and `[]`, with that text as their value. Though empty, they can turn a feature on. */
  emptyContainers?: Parameter[];
  /** What each name stands for: a hash, a list, or the parameter that gave it a value. */
  #kindsByName?: Map<string, Exclude<Kind, "value"> | Parameter>;

  /** Adds the name's estimated memory to the total, and returns true if that is over the limit. */
  #exceedsMemoryLimit({ path, full }: ParameterName): boolean {
    this.weightBytes += path.length * (BYTES_PER_KEY + full.length);
    return this.weightBytes > MAX_WEIGHT_BYTES;
  }

  addEmptyContainer(parameter: Parameter): Refusal | undefined {
    this.emptyContainers ??= [];
    this.emptyContainers.push(parameter);
    return this.#exceedsMemoryLimit(parameter.name) ? TOO_MUCH_MEMORY : undefined;
  }

  /** `repeatable` is for v2 queries, which spell a list by repeating its name. */
  add(parameter: Parameter, repeatable = false): Refusal | undefined {
    const { name } = parameter;
    if (this.items.push(parameter) > LIMITS.parameters) return TOO_MANY_PARAMETERS;
    if (this.#exceedsMemoryLimit(name)) return TOO_MUCH_MEMORY;
    // Every expansion is checked, so it does not matter which of them Stripe keeps.
    if (isExpansion(name))
      return EXPANSION.test(parameter.value)
        ? undefined
        : malformed(`${quote(parameter.value)} is not a valid path for \`${name.root}\`.`);
    this.#kindsByName ??= new Map();
    for (const [prefix, kind] of name.prefixKinds) {
      const known = this.#kindsByName.get(prefix);
      if (known === undefined) this.#kindsByName.set(prefix, kind === "value" ? parameter : kind);
      // Of two equal values, it does not matter which Stripe keeps.
      else if (
        typeof known === "string" ? known !== kind : kind !== "value" || !(repeatable || isSame(known, parameter))
      )
        return malformed(`The parameter ${quote(prefix)} is given twice, with different values. Send it once.`);
    }
    return undefined;
  }
}

export function parameterValues(parameters: readonly Parameter[], shape: string): string[] {
  return parameters.filter(({ name }) => name.shape === shape).map(({ value }) => value);
}

/** In an order that does not depend on how they were sent. */
export const sortedParameters = (parameters: readonly Parameter[]): (readonly [name: string, value: string])[] =>
  parameters.map(({ name, value }) => [name.full, value] as const).sort(([a], [b]) => Number(a > b) - Number(a < b));
