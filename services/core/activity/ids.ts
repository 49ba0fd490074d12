// Which of a request's values are kept as ids. All others may be personal or secret, so it goes by place and shape.
import { isFreeText } from "../catalog/free-text.ts";
import type { StripeRequest } from "../request/request.ts";
import { withoutSecrets } from "../text.ts";

const MAX_IDS = 25;
const PREFIXED = /^[a-z]{1,12}_\w{1,100}$/;
/** The objects whose ids users choose, and the collections in which a path has those. */
const CHOSEN = new Set(["coupon", "plan", "price", "product"]);
const CHOSEN_PATH = /^\/v1\/(coupons|plans|prices|products)\//;
const CHOSEN_ID = /^[\w.-]{1,100}$/;
/** Unmistakable, even in a parameter that the catalog does not know to name an object. */
const WELL_KNOWN = /^(acct|ch|cus|dp|ii|il|in|pi|pm|po|price|prod|py|re|seti|si|sub|tr|txn)_[A-Za-z0-9]{14,40}$/;
const CLIENT_SECRET = /_secret_.*/s;

/** Of a client secret, the id that it starts with. */
export function asId(text: string, isChosen = false): string | undefined {
  const id = text.includes("_secret_") ? text.replace(CLIENT_SECRET, "") : text;
  return (isChosen ? CHOSEN_ID : PREFIXED).test(id) && withoutSecrets(id) === id ? id : undefined;
}

export const idOfObject = (object: string, text: string): string | undefined => asId(text, CHOSEN.has(object));

/** Those in the path first, and the deepest last, so that no long list crowds out what the request is about. */
export function idsNamedIn({ operation: { path, references }, ids, parameters }: StripeRequest): string[] {
  const found = new Set<string | undefined>();
  for (const id of ids) found.add(asId(id, CHOSEN_PATH.test(path)));
  const nested: (string | undefined)[] = [];
  for (const { name, value } of parameters.items) {
    const isReference = Object.hasOwn(references, name.shape);
    if (!isReference && !(WELL_KNOWN.test(value) && !isFreeText(name.path))) continue;
    const id = isReference ? idOfObject(references[name.shape] as string, value) : value;
    if (isReference && name.path.length === 1) found.add(id);
    else if (nested.length < 2 * MAX_IDS) nested.push(id);
  }
  for (const id of nested) found.add(id);
  found.delete(undefined);
  return [...(found as Set<string>)].slice(0, MAX_IDS);
}
