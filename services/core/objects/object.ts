import { pathOf } from "../catalog/operations.ts";

export type StripeObject = Record<string, unknown>;

export interface Reference {
  object: string;
  id: string;
}

/** Stripe's objects, as the account that one request or event acts as can see them. */
export interface Objects {
  /** As it stands now. Nothing, if it does not exist. */
  read(path: string): Promise<StripeObject | undefined>;
  /** Its fields that cannot change, if they are remembered and are enough to spare the read. */
  recall(reference: Reference, isEnough: (facts: StripeObject) => boolean): StripeObject | undefined;
}

export const isObject = (value: unknown): value is StripeObject => typeof value === "object" && value !== null;

/** Nothing, if the text is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The id in a field, whether or not it was expanded. */
export const idOf = (value: unknown): unknown => (isObject(value) ? value.id : value);

export function valueAt(value: unknown, path: readonly string[]): unknown {
  return path.reduce((outer, field) => (isObject(outer) ? outer[field] : undefined), value);
}

export async function retrieve(objects: Objects, { object, id }: Reference): Promise<StripeObject | undefined> {
  const path = pathOf(object, id);
  return path === undefined ? undefined : objects.read(path);
}
