// Merges two copies of a counter. What only one of them counted is added, and what both counted is counted once.
//
// An epoch has one history, so of two values from the same epoch the greater is the later. A meter has separate slots
// for each epoch. Other counts are totals. Extra fields, called notes, record how a field changed, and only ever grow:
//
//   `+<origin>|<field>`   how much of the total was counted in that epoch
//   `-|<field>`           how much of the slot was given back
//
// A note has `|` in place of each space, so release 1 ignores it. A value that no note explains was counted by release 1,
// and the greater value wins. `redis/lua/counters/join.lua` has the same rules.
type Fields = Record<string, number>;

/** An epoch's short name, or origin. */
export const shortEpoch = (epoch: string): string => epoch.slice(0, 8);

export const addedNote = (origin: string, field: string): string => `+${origin}|${field.replaceAll(" ", "|")}`;
export const givenBackNote = (field: string): string => `-|${field}`;

const isNote = (field: string): boolean => field[0] === "+" || field[0] === "-";
const notedField = (note: string): string => note.slice(note.indexOf("|") + 1).replaceAll("|", " ");

export const withoutNotes = (fields: Fields): Fields =>
  Object.fromEntries(Object.entries(fields).filter(([field]) => !isNote(field)));

/** For each field, the sum of the changes that `other` has recorded and `copy` lacks. */
function missingChanges(copy: Fields, other: Fields): Fields {
  const changes: Fields = {};
  for (const [note, value] of Object.entries(other).filter(([field]) => isNote(field))) {
    const unknown = Math.max(0, value - (copy[note] ?? 0));
    changes[notedField(note)] = (changes[notedField(note)] ?? 0) + (note[0] === "+" ? unknown : -unknown);
  }
  return changes;
}

export function join(ours: Fields, theirs: Fields): Fields {
  const [weLack, theyLack] = [missingChanges(ours, theirs), missingChanges(theirs, ours)];
  const joined = { ...ours };
  for (const [field, value] of Object.entries(theirs))
    joined[field] = Math.max((ours[field] ?? 0) + (weLack[field] ?? 0), value + (theyLack[field] ?? 0));
  return joined;
}
