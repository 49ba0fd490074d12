export type StripeObject = Record<string, unknown>;

export interface Reference {
  object: string;
  id: string;
}

export const isObject = (value: unknown): value is StripeObject => typeof value === "object" && value !== null;

/** Returns undefined if the text is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The id in a field, whether or not it was expanded. */
export const referencedId = (value: unknown): unknown => (isObject(value) ? value.id : value);

export function valueAt(value: unknown, path: readonly string[]): unknown {
  return path.reduce((outer, field) => (isObject(outer) ? outer[field] : undefined), value);
}
