import { GRANT_NAMES } from "../../../gen/catalog/grants.ts";
import { quote } from "../text.ts";
import { FieldError } from "../validation/field-error.ts";
import { grantHint } from "./grant-hints.ts";
import { Mask, operationBit } from "./mask.ts";
import { OPERATIONS, type Operation } from "./operations.ts";
import { ALL_SENSITIVE, REVEAL } from "./sensitive.ts";

/** A wildcard's mask asks every grant for its operations, and a request is waiting for it. */
const BY_RESOURCE = new Map<string, Operation[]>();
for (const operation of OPERATIONS)
  BY_RESOURCE.set(operation.resource, [...(BY_RESOURCE.get(operation.resource) ?? []), operation]);

export class Grant {
  readonly scope: string;
  readonly action: string;
  readonly isWildcard: boolean;
  /** What the scopes that it spans start with. */
  readonly #prefix: string;
  #named?: readonly Operation[];
  #operations?: readonly Operation[];
  #mask?: Mask;

  constructor(
    readonly name: string,
    readonly number: number,
  ) {
    [this.scope = "", this.action = ""] = name.split(":");
    this.isWildcard = this.scope.endsWith("*");
    this.#prefix = this.scope.slice(0, -1);
  }

  /** The operations that its name fits. */
  get named(): readonly Operation[] {
    this.#named ??= this.#candidates().filter((each) => this.names(each));
    return this.#named;
  }

  /** Those that it opens. */
  get operations(): readonly Operation[] {
    this.#operations ??= this.isWildcard ? this.named.filter(({ sensitive }) => !sensitive) : this.named;
    return this.#operations;
  }

  get mask(): Mask {
    this.#mask ??= Mask.of([
      ...this.operations.map(operationBit),
      // `x:*` is no more than `x:read` and `x:write`, so it has no bit of its own.
      ...(this.isWildcard ? GRANTS : (BY_SCOPE.get(this.scope) ?? []))
        .filter((other) => other.action !== "*" && this.#implies(other))
        .map(({ number }) => number),
    ]);
    return this.#mask;
  }

  /** The `resource:read` or `resource:write` that includes it, if there is one. */
  get broad(): string {
    const [operation] = this.operations;
    return operation ? `${this.scope}:${operation.access}` : this.name;
  }

  /** Whether its name fits the operation. Unlike what it opens, a wildcard here takes in sensitive ones too. */
  names({ resource, action, access }: Operation): boolean {
    return this.#spans(resource) && (this.action === "*" || this.action === action || this.action === access);
  }

  /** The operations of the resources that it spans, in the catalog's order. */
  #candidates(): readonly Operation[] {
    if (!this.isWildcard) return BY_RESOURCE.get(this.scope) ?? [];
    const prefix = this.#prefix;
    return prefix ? OPERATIONS.filter(({ resource }) => resource.startsWith(prefix)) : OPERATIONS;
  }

  #spans(scope: string): boolean {
    return this.isWildcard ? scope.startsWith(this.#prefix) : scope === this.scope;
  }

  #implies(other: Grant): boolean {
    if (other === this) return true;
    if (!this.#spans(other.scope) || other.name === REVEAL) return false;
    if (this.isWildcard && !other.isWildcard && other.operations.some(({ sensitive }) => sensitive)) return false;
    return this.action === "*" || this.action === other.action || other.broad === `${other.scope}:${this.action}`;
  }
}

const opensOnlySensitive = ({ name, isWildcard, operations }: Grant): boolean =>
  name === REVEAL || (!isWildcard && operations.length > 0 && operations.every(({ sensitive }) => sensitive));

/** It opens what the wildcards leave out. */
class AllSensitive extends Grant {
  #mask?: Mask;

  override get named(): readonly Operation[] {
    return OPERATIONS.filter(({ sensitive }) => sensitive);
  }

  override get mask(): Mask {
    this.#mask ??= Mask.of([
      this.number,
      ...this.operations.map(operationBit),
      ...GRANTS.filter((other) => other.action !== "*" && opensOnlySensitive(other)).map(({ number }) => number),
    ]);
    return this.#mask;
  }

  override get broad(): string {
    return this.name;
  }

  override names({ sensitive }: Operation): boolean {
    return sensitive;
  }
}

export const GRANTS: readonly Grant[] = GRANT_NAMES.map(
  (name, number) => new (name === ALL_SENSITIVE ? AllSensitive : Grant)(name, number),
);
const BY_NAME = new Map(GRANTS.map((grant) => [grant.name, grant]));
/** Without it, making a mask would compare the grant with all others. */
const BY_SCOPE = new Map<string, Grant[]>();
for (const grant of GRANTS) BY_SCOPE.set(grant.scope, [...(BY_SCOPE.get(grant.scope) ?? []), grant]);

export const isGrant = (name: string): boolean => BY_NAME.has(name);

/** For names that the code or the catalog supplies. */
export function grantNamed(name: string): Grant {
  const grant = BY_NAME.get(name);
  if (!grant) throw new Error(`The catalog has no grant ${name}.`);
  return grant;
}

/** Reads grants as people type them: in any letter case, one to an item or with commas between. */
export function parseGrants(field: string, items: readonly string[]): Grant[] {
  const names = items.flatMap((item) => item.split(",")).map((name) => name.trim().toLowerCase());
  if (names.length === 0) throw new FieldError(field, "give at least one grant, such as 'customers:read'.");
  return [...new Set(names)].map((name) => {
    const grant = BY_NAME.get(name);
    if (grant) return grant;
    throw new FieldError(field, `unknown grant ${quote(name)}. ${grantHint(name)}`);
  });
}

export function grantsToMask(grants: readonly Grant[]): Mask {
  const mask = grants.reduce((sum, grant) => sum.or(grant.mask), Mask.of([]));
  const allSensitive = grants.find(({ name }) => name === ALL_SENSITIVE);
  // Together with a wildcard it makes up a grant such as `accounts:write`, of which each has only a part.
  const madeUp = allSensitive?.operations.filter(({ access }) => holdsGrant(mask, `*:${access}`)) ?? [];
  return madeUp.reduce((sum, { resource, access }) => sum.or(grantNamed(`${resource}:${access}`).mask), mask);
}

/** For names that are known to be grants, such as a valid policy's. */
export const maskOf = (names: readonly string[]): Mask => grantsToMask(names.map(grantNamed));

export const holdsGrant = (mask: Mask, name: string): boolean => mask.has(grantNamed(name).number);

export const opensOperation = (mask: Mask, operation: Operation): boolean => mask.has(operationBit(operation));

/** The names of the grants that no other of them includes. */
export function withoutImplied(grants: readonly Grant[]): string[] {
  return grants
    .filter((grant) => !grants.some((other) => other !== grant && other.mask.has(grant.number)))
    .map(({ name }) => name)
    .sort();
}

/** Grants that open no operation, and still show something: a card's number, and events. */
const WITHOUT_ROUTE = new Set([REVEAL, "billing_portal.sessions:read"]);

/** The shortest list of grants that a mask holds. */
export function grantsIn(mask: Mask): string[] {
  const held = GRANTS.filter((grant) => mask.has(grant.number));
  return withoutImplied(held.filter(({ name, operations }) => operations.length > 0 || WITHOUT_ROUTE.has(name)));
}
