// Decides which of a request's values are recorded as ids, by their position and shape. Any other value may be personal
// or secret.
import { CHOSEN_ID_COLLECTIONS, CHOSEN_ID_OBJECTS } from "../catalog/chosen-ids.ts";
import type { StripeRequest } from "../request/request.ts";
import { holdsSecret, withoutClientSecret, withoutSecrets } from "../text.ts";

const MAX_IDS = 25;
const PREFIXED = /^[a-z]{1,12}_\w{1,100}$/;
const CHOSEN_PATH = new RegExp(`^/v1/(${[...CHOSEN_ID_COLLECTIONS].join("|")})/`);
const CHOSEN_ID = /^[\w.:+/-]{1,100}$/;
const COMMON_PREFIX =
  "(acct|ba|card|ch|cn|cs|cus|dp|du|fee|ii|il|in|pi|pm|po|price|prod|py|qt|re|seti|si|src|sub|tok|tr|txn)_";
/** Clearly a Stripe id, even in a parameter that the catalog does not list as a reference. */
const WELL_KNOWN = new RegExp(`^${COMMON_PREFIX}[A-Za-z0-9]{14,40}$`);
/** Distinguishes an id from a user name such as `jane_doe`, in a request that Stripe did not accept. */
const LIKELY = new RegExp(`^${COMMON_PREFIX}|_(?=[a-z0-9]*[A-Z])[A-Za-z0-9]{14,}$`);

/** Returns the text if it is an id. For a client secret, returns the id that it starts with. */
export function asId(text: string): string | undefined {
  const id = withoutClientSecret(text);
  return PREFIXED.test(id) && withoutSecrets(id) === id ? id : undefined;
}

const asChosenId = (text: string): string | undefined =>
  CHOSEN_ID.test(text) && !holdsSecret(text) ? text : undefined;

/** Reads the id of an object of this type from a value in Stripe's response. */
export function readObjectId(object: string, value: unknown): string | undefined {
  if (typeof value !== "string") return undefined;
  return CHOSEN_ID_OBJECTS.has(object) ? asChosenId(value) : asId(value);
}

function namedId(text: string, isChosen: boolean, wasAccepted: boolean): string | undefined {
  if (isChosen) return asChosenId(text);
  const id = asId(text);
  return id && (wasAccepted || LIKELY.test(id)) ? id : undefined;
}

export function addId(ids: string[], id: string | undefined, most = MAX_IDS): void {
  if (id !== undefined && ids.length < most && !ids.includes(id)) ids.push(id);
}

/**
 * Returns ids in the path first and nested ones last, so that a long list cannot crowd out the request's main object.
 */
export function idsNamedIn({ operation, ids, parameters }: StripeRequest, wasAccepted: boolean): string[] {
  const { path, references } = operation;
  const found: string[] = [];
  const nested: string[] = [];
  for (const id of ids) addId(found, namedId(id, CHOSEN_PATH.test(path), wasAccepted));
  for (const parameter of parameters.items) {
    // Reading a value decodes it, and most of a large form is metadata.
    if (parameter.name.isFreeText) continue;
    const { name, value } = parameter;
    if (Object.hasOwn(references, name.shape)) {
      const isChosen = CHOSEN_ID_OBJECTS.has(references[name.shape] as string);
      addId(name.path.length === 1 ? found : nested, namedId(value, isChosen, wasAccepted));
    } else if (WELL_KNOWN.test(value)) addId(nested, value);
  }
  for (const id of nested) addId(found, id);
  return found;
}
