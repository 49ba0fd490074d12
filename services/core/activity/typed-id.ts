// Finds the id in what a person pasted into a search: a link to Stripe's Dashboard, or an id with the text around it.
import { withoutClientSecret } from "../text.ts";
import { FieldError } from "../validation/field-error.ts";

const MAX_CHARS = 2000;
const LINK = /(?:https?:\/\/|\bdashboard\.stripe\.com\/)[^\s<>"']+/i;
/** It has a digit or a capital, unlike `payment_intents`. */
const PREFIXED_ID = /(?<![\w@-])[a-z]{1,12}_\w*[A-Z\d]\w*(?![\w@-])/g;
const AROUND = /^[^\p{L}\p{N}_]+|[^\p{L}\p{N}_]+$/gu;
/** Ids that users choose have no prefix. */
const CHOSEN_ID_IN_PATH = /\/(?:coupons|products|prices|plans)\/([^/?#]+)/;

const idsIn = (text: string): string[] => [...new Set(text.match(PREFIXED_ID)?.map(withoutClientSecret))];

/** The last id in the path is what the page shows. An account before it only says whose page that is. */
function idInLink(link: string): string {
  const [path = "", ...rest] = link.split(/[?#]/);
  const ids = [...idsIn(rest.join(" ").replace(/%[\da-f]{2}/gi, " ")).reverse(), ...idsIn(path)];
  const id = ids.findLast((each) => !each.startsWith("acct_")) ?? CHOSEN_ID_IN_PATH.exec(path)?.[1];
  const account = /\/accounts\/(acct_\w+)/.exec(path)?.[1];
  // The paths of Checkout and of hosted invoices end in a token, which works as a password.
  if (/^(test|live)_/.test(id ?? "") || !(id ?? account))
    throw new FieldError("search", "has a link with no id in it. Open the object itself, and copy its id or link.");
  return (id ?? account) as string;
}

/** A single word comes back without the punctuation around it, since it may be an id that a user chose. */
export function findTypedId(typed: string): string {
  if (typed.length > MAX_CHARS) throw new FieldError("search", "is too long. Give one id.");
  const text = typed.replace(/\p{Cf}/gu, "").trim();
  const link = LINK.exec(text)?.[0];
  if (link) return idInLink(link.replace(AROUND, ""));
  const bare = withoutClientSecret(text.replace(AROUND, ""));
  if (/^v[12]\//.test(bare)) return idInLink(bare);
  if (text === "" || /^[\w.:@+/-]+$/.test(bare)) return bare;
  const [id, ...others] = idsIn(text);
  if (!id) throw new FieldError("search", "has no id, such as ch_… or cus_…. Names and amounts are not searched.");
  if (others.length > 0) throw new FieldError("search", `has ${others.length + 1} ids. Give one at a time.`);
  return id;
}
