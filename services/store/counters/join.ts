// How two copies of a counter become one, so that what each counted alone is added and what both hold is counted once.
//
// An epoch has one history, so of two values from the same epoch the greater is the later. A meter has slots of its
// own in each epoch. Other counts are totals. Beside a field stand notes, which only ever grow:
//
//   `+<origin>|<field>`   how much of the total was counted in that epoch
//   `-|<field>`           how much of the slot was given back
//
// A note has `|` for each space, and so a release that knows no notes passes over it. What no note explains was counted
// by such a release, and there the greater value wins. `redis/lua/counters/join.lua` has the same rules.
type Fields = Record<string, number>;

/** The short name of an epoch. */
export const originOf = (epoch: string): string => epoch.slice(0, 8);

export const shareNote = (origin: string, field: string): string => `+${origin}|${field.replaceAll(" ", "|")}`;
export const givenBackNote = (field: string): string => `-|${field}`;

const isNote = (field: string): boolean => field[0] === "+" || field[0] === "-";
const subjectOf = (note: string): string => note.slice(note.indexOf("|") + 1).replaceAll("|", " ");

export const withoutNotes = (fields: Fields): Fields =>
  Object.fromEntries(Object.entries(fields).filter(([field]) => !isNote(field)));

/** By how much each field of `copy` would change if it learnt what the notes of `other` know. */
function newsFor(copy: Fields, other: Fields): Fields {
  const news: Fields = {};
  for (const [note, value] of Object.entries(other).filter(([field]) => isNote(field))) {
    const unknown = Math.max(0, value - (copy[note] ?? 0));
    news[subjectOf(note)] = (news[subjectOf(note)] ?? 0) + (note[0] === "+" ? unknown : -unknown);
  }
  return news;
}

export function join(ours: Fields, theirs: Fields): Fields {
  const [forUs, forThem] = [newsFor(ours, theirs), newsFor(theirs, ours)];
  const joined = { ...ours };
  for (const [field, value] of Object.entries(theirs))
    joined[field] = Math.max((ours[field] ?? 0) + (forUs[field] ?? 0), value + (forThem[field] ?? 0));
  return joined;
}
