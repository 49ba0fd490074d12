// Finds operations by a person's words. Each word of a query counts once for an operation, by the best phrase that has it.
import { closest, distance } from "fastest-levenshtein";
import { LRUCache } from "lru-cache";
import { stemmer } from "stemmer";
import { isOlderRoute, OPERATIONS, type Operation } from "../catalog/operations.ts";
import { DEEDS, EVERYDAY, TASKS, THINGS } from "./vocabulary.ts";

const MAX_WORDS = 30;
const FILLERS = new Set(
  "a an the this that these those please i we me us it do does want need can how and or".split(" "),
);
/** What follows one of these only qualifies what the query is about, as a word before `'s` does. */
const QUALIFIERS = new Set("about at by for from in into of on to with".split(" "));
const ASKING = new Set(
  "all any are browse check did fetch find has have is list look lookup recent search see show view was were what when where which who why".split(
    " ",
  ),
);

/** What a word is worth, by where an operation has it. */
const WORTH = { name: 3, thing: 2.7, family: 1, task: 3.6, action: 2.4, deed: 1.7, parameter: 0.5 };
const IN_LONGER_PHRASE = 0.3;
const QUALIFYING = 0.6;
/** For each word of its own name that the query lacks. */
const UNMENTIONED = 0.35;
const WRONG_ACCESS = 2;
const LIKELY_ACTIONS: Record<string, number> = { list: 0.5, create: 0.4, retrieve: 0.4, update: 0.2 };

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
}

const split = (text: string): string[] => text.toLowerCase().match(/[a-z0-9]+/g) ?? [];

/** `stemsOf` remembers, since many operations share their phrases. */
function entryOf(operation: Operation, stemsOf: (text: string) => string[]): Entry {
  const { name, resource, action, parameters } = operation;
  const phrases = (texts: string | undefined, worth: number, isTopic: boolean): Phrase[] =>
    (texts?.split(",") ?? []).map((text) => ({ stems: stemsOf(text), worth, isTopic }));
  const [last = "", ...families] = resource.split(".").reverse();
  const [verb = "", ...rest] = action.split("_");
  const isRare = /^(v2|test_helpers)\b/.test(resource);
  return {
    operation,
    phrases: [
      ...phrases(`${last},${resource}`, WORTH.name, true),
      ...phrases(split(last).join(), WORTH.name - 1, true),
      ...phrases(THINGS[resource], WORTH.thing, true),
      ...phrases(families.flatMap(split).join() || undefined, WORTH.family + 1, true),
      ...phrases(TASKS[name], WORTH.task, true),
      ...phrases(verb, WORTH.action, false),
      ...phrases(rest.join() || undefined, WORTH.action, true),
      ...phrases(DEEDS[verb], WORTH.deed, false),
      ...phrases([...parameters].join(), WORTH.parameter, false),
    ].filter(({ stems }) => stems.length > 0),
    ownStems: [...new Set(stemsOf([resource, ...rest].join(" ")))],
    prior: (EVERYDAY.has(resource) ? 0.8 : isRare ? -1 : 0) + (LIKELY_ACTIONS[action] ?? 0),
  };
}

let index: { entries: Entry[]; stems: Set<string> } | undefined;

function indexed(): NonNullable<typeof index> {
  if (index) return index;
  const stems = new LRUCache<string, string[]>({
    max: 10_000,
    memoMethod: (text) => split(text).map((word) => stemmer(word)),
  });
  const current = OPERATIONS.filter((operation) => !isOlderRoute(operation));
  const entries = current.map((operation) => entryOf(operation, (text) => stems.memo(text)));
  index = { entries, stems: new Set([...stems.values()].flat()) };
  return index;
}

/** A long word that no phrase has may be one letter off. */
function known(stem: string): string {
  const { stems } = indexed();
  if (stem.length < 6 || stem.length > 20 || stems.has(stem)) return stem;
  const nearest = closest(stem, [...stems]);
  return distance(stem, nearest) === 1 ? nearest : stem;
}

function wordsOf(query: string): Words {
  const all = split(query.replace(/n['’]t\b/g, " not")).slice(0, MAX_WORDS);
  const words: Words = new Map();
  let weight = 1;
  for (const [at, word] of all.entries()) {
    if (QUALIFIERS.has(word) && words.size > 1) weight = QUALIFYING;
    if (FILLERS.has(word) || word === "s") continue;
    const stem = known(stemmer(word));
    if (!words.has(stem)) words.set(stem, all[at + 1] === "s" ? QUALIFYING : weight);
  }
  return words;
}

/** Nothing, if no word says that the query is about it. */
function scoreOf({ operation, phrases, ownStems, prior }: Entry, words: Words, asks: boolean): number | undefined {
  const has = (stem: string): boolean => words.has(stem);
  const found = phrases.filter(({ stems }) => stems.every(has));
  if (!found.some(({ isTopic }) => isTopic)) return undefined;
  const worthOf = (stem: string): number =>
    Math.max(
      0,
      ...found.map(({ stems, worth }) =>
        stems.includes(stem) ? worth + (stems.length > 1 ? IN_LONGER_PHRASE : 0) : 0,
      ),
    );
  const isNamed = found.some(({ worth }) => worth === WORTH.thing || worth === WORTH.task);
  const unmentioned = ownStems.filter((stem) => !has(stem)).length * (isNamed ? UNMENTIONED / 3 : UNMENTIONED);
  const wrongAccess = asks && operation.access === "write" ? WRONG_ACCESS : 0;
  return [...words].reduce((sum, [stem, weight]) => sum + weight * worthOf(stem), prior - unmentioned - wrongAccess);
}

/** The best first, with one route for each. */
export function searchOperations(query: string, isOpen: (operation: Operation) => boolean, most: number): Operation[] {
  const words = wordsOf(query);
  const asks = ASKING.has(split(query)[0] ?? "") || /^how (much|many)/i.test(query);
  const exact = query.trim().toLowerCase();
  const ranked = indexed()
    .entries.filter(({ operation }) => isOpen(operation))
    .flatMap((entry) => {
      const score = entry.operation.name === exact ? Number.MAX_VALUE : scoreOf(entry, words, asks);
      return score === undefined ? [] : [{ operation: entry.operation, score }];
    })
    .sort((a, b) => b.score - a.score || a.operation.path.length - b.operation.path.length)
    .map(({ operation }) => operation);
  return ranked.filter(({ name }, at) => ranked.findIndex((each) => each.name === name) === at).slice(0, most);
}
