// What a person must know about a search, so that an empty result is not taken to mean that nothing happened.
import {
  actorWord,
  CATEGORIES,
  entryEndMs,
  INCOMPLETE_WORD,
  ownRequestId,
  parseActivity,
  timeMsInId,
} from "../../core/activity/entry.ts";
import { idIn } from "../../core/credential/id.ts";
import { nearest, quote } from "../../core/text.ts";
import { sameName } from "../../core/validation/names.ts";
import { count } from "../../core/words/numbers.ts";
import { ALL_TIME } from "../../store/ports/activity.ts";
import { TAGS } from "../../store/ports/records.ts";
import type { Plane } from "../context.ts";
import { type Filters, hasId, planSearch } from "./search.ts";

export interface Note {
  text: string;
  filter?: string;
  suggestions?: string[];
}

const MAX_SUGGESTIONS = 5;
const MAX_INCOMPLETE_READ = 200;
/** Without its prefix, a shorter part would fit some credential by chance. */
const PART_OF_ID = /^(?:cred_[A-Za-z0-9]{1,19}|[A-Za-z0-9]{6,20})$/;

/** The credentials whose ids have this part, the newest first. */
export async function credentialsWith({ nameIndex }: Plane, part: string): Promise<string[]> {
  if (!PART_OF_ID.test(part)) return [];
  return (await nameIndex.find(part.toLowerCase())).map(idIn).filter((id) => id.includes(part));
}

function knownNames({ gate: { state } }: Plane): Record<"role" | "actor" | "tenant", string[]> {
  const operators = state.operators.values().map(({ name }) => name);
  return { role: state.roles.ids(), actor: ["admin", ...operators], tenant: ["default", ...state.tenants.ids()] };
}

const NOUNS = { role: "role", actor: "operator", tenant: "tenant" } as const;

function similarNames(typed: string, names: readonly string[]): string[] {
  const lowerCase = typed.toLowerCase();
  const containing = names.filter((name) => name.toLowerCase().includes(lowerCase));
  return [...new Set([...containing, nearest(lowerCase, names) ?? []].flat())].slice(0, MAX_SUGGESTIONS);
}

/** A role or an operator that was deleted still has its activity. */
async function hasEntries({ store }: Plane, word: string): Promise<boolean> {
  const pages = await Promise.all(CATEGORIES.map((each) => store.activity.page(each, { ...ALL_TIME, word }, 1)));
  return pages.flat().length > 0;
}

async function unknownNames(plane: Plane, filters: Filters): Promise<Note[]> {
  const notes: Note[] = [];
  for (const [filter, names] of Object.entries(knownNames(plane)) as [keyof typeof NOUNS, string[]][]) {
    const typed = filters[filter];
    if (!typed || names.some((name) => (filter === "actor" ? sameName(name, typed) : name === typed))) continue;
    if (await hasEntries(plane, filter === "actor" ? actorWord(typed) : typed)) continue;
    notes.push({
      text: `There is no ${NOUNS[filter]} named ${quote(typed)}.`,
      filter,
      suggestions: similarNames(typed, names),
    });
  }
  return notes;
}

/** Why something that was given as an id may be none. `credentials` are those whose ids have it as a part. */
async function mistakenId(plane: Plane, typed: string, credentials: readonly string[]): Promise<Note[]> {
  const note = (text: string, suggestions: readonly string[] = [], filter = "object_id"): Note[] => [
    { text: `${quote(typed)} ${text}`, filter, suggestions: suggestions.slice(0, MAX_SUGGESTIONS) },
  ];
  if (credentials.length > 1) return note("is part of several credentials' ids.", credentials);
  if (credentials.length === 1 || (await plane.store.records.get(typed))) return [];
  if (typed.startsWith("cred_")) return note("is not the id of a credential on record, or a part of one.");
  for (const [filter, names] of Object.entries(knownNames(plane)) as [keyof typeof NOUNS, string[]][]) {
    const name = names.find((each) => sameName(each, typed));
    if (name)
      return note(`is not an id, but the name of ${filter === "actor" ? "an" : "a"} ${NOUNS[filter]}.`, [name], filter);
  }
  const named = await plane.store.records.orders(TAGS.name(typed), "", MAX_SUGGESTIONS);
  if (named.length > 0) return note("is not an id, but the name of a credential.", named.map(idIn));
  if (/^[a-z]{1,12}_\w+$/.test(typed)) return [];
  return note("does not look like an id, such as ch_… or cus_…. Names, emails and amounts are not searched.");
}

/** For a search that found nothing. */
export const explainMiss = async (plane: Plane, filters: Filters, credentials: readonly string[]): Promise<Note[]> => [
  ...(await unknownNames(plane, filters)),
  ...(filters.objectId ? await mistakenId(plane, filters.objectId, credentials) : []),
];

/**
 * The refusals that a search for one of Stripe's objects cannot rule out. If it found something, only later refusals of
 * known callers count, or one pause or one stranger would put a warning on every search for a month.
 */
export async function incompleteRefusals(
  plane: Plane,
  { objectId, ...others }: Filters,
  newestId: string | undefined,
): Promise<Note[]> {
  if (!objectId || /^(cred|proxy|req|apr|evt)_/.test(objectId)) return [];
  const { spans, matches } = await planSearch(plane, others);
  const span = spans.find(([category]) => category === "refusals")?.[1];
  if (!span) return [];
  const lines = await plane.store.activity.page("refusals", { ...span, word: INCOMPLETE_WORD }, MAX_INCOMPLETE_READ);
  const entries = lines
    .flatMap((line) => parseActivity(line) ?? [])
    .filter((entry) => entry.idsIncomplete && matches(entry) && !hasId(entry, objectId))
    .filter((entry) => !newestId || (entry.credentialId && entryEndMs(entry) >= timeMsInId(newestId)));
  if (entries.length === 0) return [];
  const total = entries.reduce((sum, entry) => sum + entry.count, 0);
  const refusals = `${lines.length === MAX_INCOMPLETE_READ ? "At least " : ""}${count(total, "other refusal")}`;
  return [
    {
      text: `${refusals} may have been about ${objectId}. A refusal's objects are not always recorded, as under a pause or in a flood.`,
      filter: "object_id",
      suggestions: entries.slice(0, MAX_SUGGESTIONS).map(({ id }) => ownRequestId(id)),
    },
  ];
}
