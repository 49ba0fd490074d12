// The server writes its messages for programs too. These make one fit for a person to read.

const UTC_TIME = /\b(\d{4}-\d\d-\d\d)(?:T(\d\d:\d\d:\d\d(?:\.\d+)?)Z| (\d\d:\d\d(?::\d\d)?) UTC)/g;
const FIELD_FIRST = /^([a-z][a-z_]*(?:\[\d+\])?(?:\.[a-z_]+(?:\[\d+\])?)*): (.+)$/s;
const RPC_FIRST = /^(?:[A-Z][a-z]+){2,} needs/;
const FIELD_IN_TEXT = /`([a-z]+(?:_[a-z]+)*)`/g;
/** A problem that starts so goes on from its field's name. */
const PREDICATE = /^(is|are|has|must|can|cannot|may|needs|does|takes)\b/;
const FIELD_NAMES = new Map([
  ["ttl", "lifetime"],
  ["max_ttl", "longest lifetime"],
  ["cidrs", "addresses"],
  ["actor", "operator"],
  ["object_id", "search"],
  ["max_total", "total"],
  ["max_count", "number of requests"],
  ["max_per_request", "limit for one request"],
  ["page_token", "page's address"],
]);

export const capitalized = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

/** Empty text stays empty. */
export const asSentence = (text: string): string => capitalized(text).replace(/[^.?!…]$/u, "$&.");

/** A refusal gives its caller each amount twice. */
export const withoutMinorUnits = (text: string): string => text.replace(/ \(\d+ in minor units\)/g, "");

/** Rewrites each time in a text, which the server gives in UTC. */
export const withTimes = (text: string, timeInWords: (time: Date) => string): string =>
  text.replace(UTC_TIME, (found, day: string, exact?: string, short?: string) => {
    const time = new Date(`${day}T${exact ?? short}Z`);
    return Number.isNaN(time.getTime()) ? found : timeInWords(time);
  });

const nameInWords = (name: string): string => FIELD_NAMES.get(name) ?? name.replaceAll("_", " ");

/** `total of budget 1` for `policy.budgets[0].max_total`. */
const fieldInWords = (path: string): string =>
  path
    .replace(/^(role\.)?policy\./, "")
    .split(".")
    .map((part) => nameInWords(part).replace(/s?\[(\d+)\]$/, (_, index) => ` ${Number(index) + 1}`))
    .reverse()
    .join(" of ");

/** An RPC's error without the names of its fields: `end_time: is too early.` becomes `The end time is too early.` */
export function errorInWords(message: string): string {
  const [, field, problem] = FIELD_FIRST.exec(message) ?? [];
  if (!field || !problem) return withoutMinorUnits(message).replace(RPC_FIRST, "This needs");
  const plain = problem.replace(FIELD_IN_TEXT, (_, name: string) => `'${nameInWords(name)}'`);
  const name = fieldInWords(field);
  const subject = /^\w+ \d+$/.test(name) ? capitalized(name) : `The ${name}`;
  if (PREDICATE.test(plain)) return `${subject} ${plain}`;
  if (/^(the|a) /i.test(plain) && plain.split(" ", 3).includes(name)) return capitalized(plain);
  // A quoted value shows by itself which field is meant.
  return plain.startsWith("'") ? plain : `${capitalized(name)}: ${plain}`;
}
