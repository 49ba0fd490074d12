// The kinds of object that the proxy may read from Stripe to enforce a policy, whatever the request.
import type { Budget, Policy } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { CLONES } from "../catalog/accounts.ts";
import { getBudgetMovements } from "../catalog/budgeted.ts";
import { ANCHORS, COPIES } from "../catalog/customer-operations.ts";
import { fileObjectOf } from "../catalog/files.ts";
import { grantNamed, maskOf, opensOperation } from "../catalog/grants.ts";
import type { Movement } from "../catalog/money.ts";
import { OPERATIONS, type Operation } from "../catalog/operations.ts";
import { isOwned, parentFields, SOURCE_OBJECTS } from "../catalog/owners.ts";
import { referencesInPath } from "../catalog/routes.ts";
import { getMovements } from "../catalog/writes.ts";
import { asks } from "./budgets/scope.ts";
import { hasAmount, operationsUnder } from "./rules/scope.ts";

const parentsOf = (object: string): string[] => parentFields(object).map(([, parent]) => parent);

/** What a request can name, and the parents through which that or the answer reaches a customer. */
function forOwners(operation: Operation, counts: (parameter: string) => boolean = () => true): string[] {
  const inPath = referencesInPath({ operation, ids: [] }).map(({ object }) => object);
  const named = Object.entries(operation.references).flatMap(([parameter, object]) =>
    counts(parameter) ? object : [],
  );
  // Whatever takes a saved card takes a token or a source too.
  const bindable = named.some((object) => SOURCE_OBJECTS.has(object)) ? ["source", "token"] : [];
  const found = new Set([...[...inPath, ...named, ...bindable].filter(isOwned), ...parentsOf(operation.returns)]);
  for (const object of found) for (const parent of parentsOf(object)) found.add(parent);
  // A customer is known by its id.
  return [...found].filter((object) => object !== "customer");
}

/** What is read besides a movement's `source`. */
function alsoRead({ fromSource }: Movement, { resource, creates }: Operation): string[] {
  if (fromSource === "applied") return ["invoice_payment"];
  if (fromSource === "creditNote") return ["refund"];
  if (fromSource === "cart") return ["price", "shipping_rate"];
  // The new items of a subscription or a schedule state all that counts.
  if (fromSource !== "items" || !resource.startsWith("invoice")) return [];
  return creates ? ["invoice", "customer"] : ["invoice", "invoiceitem", "price"];
}

const forAmounts = (movements: readonly Movement[], operation: Operation): string[] =>
  movements.flatMap((movement) => [...(movement.source ?? []), ...alsoRead(movement, operation)]);

function forBudget(budget: Budget, operation: Operation): string[] {
  const movements = getBudgetMovements(operation).filter(({ kind }) => kind === budget.kind);
  if (movements.length === 0 && !budget.operations.some((name) => grantNamed(name).names(operation))) return [];
  const saysWhose = (parameter: string): boolean => ANCHORS.has(parameter) || COPIES.has(parameter);
  return [
    ...forAmounts(asks(budget) ? [...movements, ...getMovements(operation)] : movements, operation),
    ...(budget.each === "customer" ? forOwners(operation, saysWhose) : []),
  ];
}

export function objectsLookedUp({ grants, customer, budgets, rules, destinations, filePurposes }: Policy): Set<string> {
  const mask = maskOf(grants);
  // An approver is shown the amount.
  const measured = new Set(rules.filter((rule) => hasAmount(rule) || rule.action === "ask").flatMap(operationsUnder));
  const clones = destinations.length > 0 ? [...CLONES] : [];
  return new Set(
    OPERATIONS.filter((operation) => opensOperation(mask, operation)).flatMap((operation) => [
      ...(customer ? forOwners(operation) : []),
      ...(measured.has(operation) ? forAmounts(getMovements(operation), operation) : []),
      ...budgets.flatMap((budget) => forBudget(budget, operation)),
      ...(filePurposes.length > 0 && fileObjectOf(operation) ? ["file", fileObjectOf(operation) as string] : []),
      ...clones.filter(([parameter]) => operation.parameters.has(parameter)).map(([, object]) => object),
    ]),
  );
}
