// Finds operations by a person's words. Each word of a query counts for an operation by the best phrase that has it,
// and by how much more often its examples have the word than all examples do.
import { closest, distance } from "fastest-levenshtein";
import { LRUCache } from "lru-cache";
import { stemmer } from "stemmer";
import { isOlderRoute, OPERATIONS, type Operation } from "../catalog/operations.ts";
import { EXAMPLES } from "./examples.ts";
import { ASKING, DEEDS, EVERYDAY, FILLERS, PARTIES, QUALIFIERS, TASKS, THINGS } from "./vocabulary.ts";

const MAX_WORDS = 30;

/** What a word is worth, by where an operation has it. */
const WORTH = { name: 3, partOfName: 2, thing: 2.7, task: 3.4, action: 2.4, deed: 1.7, parameter: 0.5 };
const IN_LONGER_PHRASE = 0.3;
/** For a word of a phrase that the query has only a part of. */
const IN_PART = 0.3;
/** The first word is often the verb. One that is aside seems to say who or where, and not what. */
const WEIGHT = { first: 1.25, aside: 0.7, preposition: 0.3 };
/** Against an operation: a word of its name that the query lacks, writing for a question, and each better one of its resource. */
const COST = { unmentioned: 0.3, writing: 2, sibling: 0.6 };
const LIKELY_ACTIONS: Record<string, number> = { list: 0.5, create: 0.4, retrieve: 0.4, update: 0.2 };
/** `fewer` and `rarest` keep a word that is seen once from deciding. At `enough`, examples alone make a match. */
const BY_EXAMPLE = { worth: 1.25, fewer: 4, rarest: 0.002, enough: 5 };

/** The stems of a query, and how much each counts. */
type Words = Map<string, number>;

interface Phrase {
  stems: string[];
  worth: number;
  /** It says what the operation is about, and not only what it does. */
  isTopic: boolean;
}

interface Entry {
  operation: Operation;
  phrases: Phrase[];
  ownStems: string[];
  prior: number;
  /** For each stem, the share of its examples that have it. */
  shares: Map<string, number>;
}

const split = (text: string): string[] => text.toLowerCase().match(/[a-z0-9]+/g) ?? [];

function sharesIn(examples: string[], stemsOf: (text: string) => string[]): Map<string, number> {
  const shares = new Map<string, number>();
  for (const stem of examples.flatMap((example) => [...new Set(stemsOf(example))]))
    shares.set(stem, (shares.get(stem) ?? 0) + 1 / (examples.length + BY_EXAMPLE.fewer));
  return shares;
}

/** `stemsOf` remembers, since many operations share their phrases. */
function entryOf(operation: Operation, stemsOf: (text: string) => string[]): Entry {
  const { name, resource, action, parameters } = operation;
  const phrases = (texts: string | undefined, worth: number, isTopic: boolean): Phrase[] =>
    (texts?.split(",") ?? []).map((text) => ({ stems: stemsOf(text), worth, isTopic }));
  const [verb = "", ...rest] = action.split("_");
  const isRare = /^(v2|test_helpers)\b/.test(resource);
  return {
    operation,
    phrases: [
      ...phrases(`${resource.split(".").at(-1)},${resource}`, WORTH.name, true),
      ...phrases(split(resource).join(), WORTH.partOfName, true),
      ...phrases(THINGS[resource], WORTH.thing, true),
      ...phrases(TASKS[name], WORTH.task, true),
      ...phrases(verb, WORTH.action, false),
      ...phrases(rest.filter((word) => !resource.includes(word)).join(), WORTH.action, true),
      ...phrases(DEEDS[verb], WORTH.deed, false),
      ...phrases([...parameters].join(), WORTH.parameter, false),
    ].filter(({ stems }) => stems.length > 0),
    ownStems: [...new Set(stemsOf([resource, ...rest].join(" ")))],
    prior: (EVERYDAY.has(resource) ? 0.8 : isRare ? -1 : 0) + (LIKELY_ACTIONS[action] ?? 0),
    shares: sharesIn(EXAMPLES[name]?.split(";") ?? [], stemsOf),
  };
}

let index: { entries: Entry[]; stems: Set<string>; words: string[]; shares: Map<string, number> } | undefined;

function indexed(): NonNullable<typeof index> {
  if (index) return index;
  const memoMethod = (text: string): string[] => split(text).map((word) => stemmer(word));
  const stems = new LRUCache<string, string[]>({ max: 20_000, memoMethod });
  const stemsOf = (text: string): string[] => stems.memo(text);
  const current = OPERATIONS.filter((operation) => !isOlderRoute(operation));
  const entries = current.map((operation) => entryOf(operation, stemsOf));
  const shares = sharesIn(
    Object.values(EXAMPLES).flatMap((text) => text.split(";")),
    stemsOf,
  );
  const names = new Set(current.flatMap(({ name }) => split(name).flatMap((word) => [word, word.replace(/s$/, "")])));
  index = { entries, stems: new Set([...stems.values()].flat()), words: [...names], shares };
  return index;
}

/** A long word that no phrase has may be one of Stripe's names, with one letter off. */
function stemOf(word: string): string {
  const { stems, words } = indexed();
  if (word.length < 6 || word.length > 20 || stems.has(stemmer(word))) return stemmer(word);
  const nearest = closest(word, words);
  return stemmer(distance(word, nearest) === 1 ? nearest : word);
}

function wordsOf(query: string): Words {
  const all = split(query.replace(/n['’]t\b/g, " not")).slice(0, MAX_WORDS);
  const words: Words = new Map();
  let isQualifying = false;
  for (const [at, word] of all.entries()) {
    isQualifying ||= QUALIFIERS.has(word) && words.size > 1;
    if (FILLERS.has(word) || word === "s") continue;
    const isAside = isQualifying || all[at + 1] === "s" || (PARTIES.has(word) && at < all.length - 1);
    const weight = QUALIFIERS.has(word) ? WEIGHT.preposition : isAside ? WEIGHT.aside : at === 0 ? WEIGHT.first : 1;
    const stem = stemOf(word);
    if (!words.has(stem)) words.set(stem, weight);
  }
  return words;
}

function likenessOf({ shares }: Entry, words: Words): number {
  const lift = (stem: string): number =>
    (shares.get(stem) ?? 0) / ((indexed().shares.get(stem) ?? 0) + BY_EXAMPLE.rarest);
  return [...words].reduce((sum, [stem, weight]) => sum + weight * Math.log1p(lift(stem)) * BY_EXAMPLE.worth, 0);
}

/** Nothing, if no word says that the query is about it. */
function scoreOf(entry: Entry, words: Words, asks: boolean): number | undefined {
  const { operation, phrases, ownStems, prior } = entry;
  const worths = new Map<string, number>();
  let [isAbout, isNamed] = [false, false];
  for (const { stems, worth, isTopic } of phrases) {
    const found = stems.filter((stem) => words.has(stem));
    const isWhole = found.length === stems.length;
    if (found.length === 0 || !(isWhole || isTopic)) continue;
    isAbout ||= isTopic && isWhole;
    isNamed ||= isWhole && (worth === WORTH.thing || worth === WORTH.task);
    const each = isWhole ? worth + (stems.length > 1 ? IN_LONGER_PHRASE : 0) : worth * IN_PART;
    for (const stem of found) worths.set(stem, Math.max(each, worths.get(stem) ?? 0));
  }
  const likeness = likenessOf(entry, words);
  if (!isAbout && worths.size < 2 && likeness < BY_EXAMPLE.enough) return undefined;
  const unmentioned = ownStems.filter((stem) => !words.has(stem)).length * COST.unmentioned * (isNamed ? 0.5 : 1);
  const costs = unmentioned + (asks && operation.access === "write" ? COST.writing : 0);
  return [...worths].reduce((sum, [stem, worth]) => sum + worth * (words.get(stem) ?? 0), prior + likeness - costs);
}

/** The best first, with one route for each. */
export function searchOperations(query: string, isOpen: (operation: Operation) => boolean, most: number): Operation[] {
  const words = wordsOf(query);
  const asks = ASKING.has(split(query)[0] ?? "") || /^how (much|many)/i.test(query);
  const exact = query.trim().toLowerCase();
  const scored = indexed()
    .entries.flatMap((entry) => {
      const score = entry.operation.name === exact ? Number.MAX_VALUE : scoreOf(entry, words, asks);
      return score === undefined || !isOpen(entry.operation) ? [] : [{ operation: entry.operation, score }];
    })
    .sort((a, b) => b.score - a.score || a.operation.path.length - b.operation.path.length);

  const better = new Map<string, string[]>();
  const varied = scored.flatMap(({ operation, score }) => {
    const siblings = better.get(operation.resource) ?? [];
    if (siblings.includes(operation.name)) return [];
    better.set(operation.resource, [...siblings, operation.name]);
    return [{ operation, score: score - siblings.length * COST.sibling }];
  });
  return varied
    .sort((a, b) => b.score - a.score)
    .slice(0, most)
    .map(({ operation }) => operation);
}
