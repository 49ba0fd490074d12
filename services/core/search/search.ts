// Finds operations from a plain-language query. Each word scores for an operation by the best phrase that contains it,
// and by how much more often it occurs in that operation's examples than in all examples.
import { closest, distance } from "fastest-levenshtein";
import { LRUCache } from "lru-cache";
import { stemmer } from "stemmer";
import { isOlderRoute, OPERATIONS, type Operation } from "../catalog/operations.ts";
import { EXAMPLES } from "./examples.ts";
import {
  ACTION_SYNONYMS,
  COMMON_RESOURCES,
  OPERATION_PHRASES,
  PARTIES,
  QUALIFIERS,
  QUESTION_WORDS,
  RESOURCE_SYNONYMS,
  STOP_WORDS,
} from "./vocabulary.ts";

const MAX_WORDS = 30;

/** A word's score, by the kind of phrase that it matches. */
const SCORE = {
  name: 3,
  partOfName: 2,
  resourceSynonym: 2.7,
  task: 3.4,
  action: 2.4,
  actionSynonym: 1.7,
  parameter: 0.5,
};
const IN_LONGER_PHRASE = 0.3;
/** The factor for a phrase that the query matches only in part. */
const IN_PART = 0.3;
/** The first word is often the verb. A qualifier says who or where, rather than what. */
const WEIGHT = { first: 1.25, qualifier: 0.7, preposition: 0.3 };
/**
 * Penalties for a word of its name that the query lacks, for a write when the query is a question, and for each better
 * match in the same resource.
 */
const PENALTY = { unmentioned: 0.3, writing: 2, sibling: 0.6 };
const LIKELY_ACTIONS: Record<string, number> = { list: 0.5, create: 0.4, retrieve: 0.4, update: 0.2 };
/**
 * `extraExamples` and `minShare` smooth the frequencies of rare words. At `matchScore`, examples alone make a match.
 */
const EXAMPLE_TUNING = { score: 1.25, extraExamples: 4, minShare: 0.002, matchScore: 5 };

/** The stems of a query, and how much each counts. */
type Words = Map<string, number>;

interface Phrase {
  stems: string[];
  score: number;
  /** It says what the operation is about, and not only what it does. */
  isTopic: boolean;
}

interface Entry {
  operation: Operation;
  phrases: Phrase[];
  ownStems: string[];
  prior: number;
  /** For each stem, the share of its examples that have it. */
  frequencies: Map<string, number>;
}

const split = (text: string): string[] => text.toLowerCase().match(/[a-z0-9]+/g) ?? [];

function stemFrequencies(examples: string[], toStems: (text: string) => string[]): Map<string, number> {
  const frequencies = new Map<string, number>();
  for (const stem of examples.flatMap((example) => [...new Set(toStems(example))]))
    frequencies.set(stem, (frequencies.get(stem) ?? 0) + 1 / (examples.length + EXAMPLE_TUNING.extraExamples));
  return frequencies;
}

/** `toStems` is memoized, because many operations share phrases. */
function indexOperation(operation: Operation, toStems: (text: string) => string[]): Entry {
  const { name, resource, action, parameters } = operation;
  const phrases = (texts: string | undefined, score: number, isTopic: boolean): Phrase[] =>
    (texts?.split(",") ?? []).map((text) => ({ stems: toStems(text), score, isTopic }));
  const [verb = "", ...rest] = action.split("_");
  const isRare = /^(v2|test_helpers)\b/.test(resource);
  return {
    operation,
    phrases: [
      ...phrases(`${resource.split(".").at(-1)},${resource}`, SCORE.name, true),
      ...phrases(split(resource).join(), SCORE.partOfName, true),
      ...phrases(RESOURCE_SYNONYMS[resource], SCORE.resourceSynonym, true),
      ...phrases(OPERATION_PHRASES[name], SCORE.task, true),
      ...phrases(verb, SCORE.action, false),
      ...phrases(rest.filter((word) => !resource.includes(word)).join(), SCORE.action, true),
      ...phrases(ACTION_SYNONYMS[verb], SCORE.actionSynonym, false),
      ...phrases([...parameters].join(), SCORE.parameter, false),
    ].filter(({ stems }) => stems.length > 0),
    ownStems: [...new Set(toStems([resource, ...rest].join(" ")))],
    prior: (COMMON_RESOURCES.has(resource) ? 0.8 : isRare ? -1 : 0) + (LIKELY_ACTIONS[action] ?? 0),
    frequencies: stemFrequencies(EXAMPLES[name]?.split(";") ?? [], toStems),
  };
}

let index: { entries: Entry[]; stems: Set<string>; words: string[]; frequencies: Map<string, number> } | undefined;

function searchIndex(): NonNullable<typeof index> {
  if (index) return index;
  const memoMethod = (text: string): string[] => split(text).map((word) => stemmer(word));
  const stems = new LRUCache<string, string[]>({ max: 20_000, memoMethod });
  const toStems = (text: string): string[] => stems.memo(text);
  const current = OPERATIONS.filter((operation) => !isOlderRoute(operation));
  const entries = current.map((operation) => indexOperation(operation, toStems));
  const frequencies = stemFrequencies(
    Object.values(EXAMPLES).flatMap((text) => text.split(";")),
    toStems,
  );
  const names = new Set(current.flatMap(({ name }) => split(name).flatMap((word) => [word, word.replace(/s$/, "")])));
  index = { entries, stems: new Set([...stems.values()].flat()), words: [...names], frequencies };
  return index;
}

/** Corrects a long, unknown word that is one letter away from one of Stripe's names. */
function correctedStem(word: string): string {
  const { stems, words } = searchIndex();
  if (word.length < 6 || word.length > 20 || stems.has(stemmer(word))) return stemmer(word);
  const nearest = closest(word, words);
  return stemmer(distance(word, nearest) === 1 ? nearest : word);
}

function weighWords(query: string): Words {
  const all = split(query.replace(/n['’]t\b/g, " not")).slice(0, MAX_WORDS);
  const words: Words = new Map();
  let isQualifying = false;
  for (const [at, word] of all.entries()) {
    isQualifying ||= QUALIFIERS.has(word) && words.size > 1;
    if (STOP_WORDS.has(word) || word === "s") continue;
    const isQualifier = isQualifying || all[at + 1] === "s" || (PARTIES.has(word) && at < all.length - 1);
    const weight = QUALIFIERS.has(word)
      ? WEIGHT.preposition
      : isQualifier
        ? WEIGHT.qualifier
        : at === 0
          ? WEIGHT.first
          : 1;
    const stem = correctedStem(word);
    if (!words.has(stem)) words.set(stem, weight);
  }
  return words;
}

function exampleScore({ frequencies }: Entry, words: Words): number {
  const lift = (stem: string): number =>
    (frequencies.get(stem) ?? 0) / ((searchIndex().frequencies.get(stem) ?? 0) + EXAMPLE_TUNING.minShare);
  return [...words].reduce((sum, [stem, weight]) => sum + weight * Math.log1p(lift(stem)) * EXAMPLE_TUNING.score, 0);
}

/** Returns undefined if the query is not about this operation. */
function scoreEntry(entry: Entry, words: Words, isQuestion: boolean): number | undefined {
  const { operation, phrases, ownStems, prior } = entry;
  const scores = new Map<string, number>();
  let [isAbout, isNamed] = [false, false];
  for (const { stems, score, isTopic } of phrases) {
    const found = stems.filter((stem) => words.has(stem));
    const isWhole = found.length === stems.length;
    if (found.length === 0 || !(isWhole || isTopic)) continue;
    isAbout ||= isTopic && isWhole;
    isNamed ||= isWhole && (score === SCORE.resourceSynonym || score === SCORE.task);
    const each = isWhole ? score + (stems.length > 1 ? IN_LONGER_PHRASE : 0) : score * IN_PART;
    for (const stem of found) scores.set(stem, Math.max(each, scores.get(stem) ?? 0));
  }
  const similarity = exampleScore(entry, words);
  if (!isAbout && scores.size < 2 && similarity < EXAMPLE_TUNING.matchScore) return undefined;
  const unmentioned = ownStems.filter((stem) => !words.has(stem)).length * PENALTY.unmentioned * (isNamed ? 0.5 : 1);
  const penalties = unmentioned + (isQuestion && operation.access === "write" ? PENALTY.writing : 0);
  return [...scores].reduce(
    (sum, [stem, score]) => sum + score * (words.get(stem) ?? 0),
    prior + similarity - penalties,
  );
}

/** Returns the best matches first, with one route for each operation. */
export function searchOperations(query: string, isOpen: (operation: Operation) => boolean, most: number): Operation[] {
  const words = weighWords(query);
  const isQuestion = QUESTION_WORDS.has(split(query)[0] ?? "") || /^how (much|many)/i.test(query);
  const exact = query.trim().toLowerCase();
  const scored = searchIndex()
    .entries.flatMap((entry) => {
      const score = entry.operation.name === exact ? Number.MAX_VALUE : scoreEntry(entry, words, isQuestion);
      return score === undefined || !isOpen(entry.operation) ? [] : [{ operation: entry.operation, score }];
    })
    .sort((a, b) => b.score - a.score || a.operation.path.length - b.operation.path.length);

  const better = new Map<string, string[]>();
  const varied = scored.flatMap(({ operation, score }) => {
    const siblings = better.get(operation.resource) ?? [];
    if (siblings.includes(operation.name)) return [];
    better.set(operation.resource, [...siblings, operation.name]);
    return [{ operation, score: score - siblings.length * PENALTY.sibling }];
  });
  return varied
    .sort((a, b) => b.score - a.score)
    .slice(0, most)
    .map(({ operation }) => operation);
}
