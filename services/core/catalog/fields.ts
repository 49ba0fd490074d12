// A row of gen/catalog/fields.ts lists the fields of an object or hash, each as a name, marks, `=` and what it holds.
//   Marks: `?` nullable, `~` optional, `!` personal.
//   Holds: a word of `Holds`; `[` or `{` before what a list or a map holds; `(name` for the hash in that row;
//   `@name` for that object or its id, and `@` alone where it may be one of several.
import { FIELD_ROWS } from "../../../gen/catalog/fields.ts";

/** An `enum` admits only the values that the SDKs list, and a `code` others too. */
export type StringClass = "id" | "enum" | "code" | "currency" | "country" | "time" | "decimal" | "link" | "price_list";

/** A `subject` is the kind of object that the list or the event around it is about. */
export type Holds = StringClass | "text" | "number" | "boolean" | "any" | Container;
type Container = "list" | "map" | "hash" | "object" | "subject";

export interface Field {
  readonly holds: Holds;
  readonly nullable: boolean;
  readonly optional: boolean;
  readonly personal: boolean;
  /** What a list or a map holds. */
  readonly item: Field | undefined;
  /** The row of a hash, or of the one kind of object that is expected. */
  readonly row: string;
}

export type Fields = ReadonlyMap<string, Field>;

const CONTAINERS: Record<string, Container> = { "[": "list", "{": "map", "(": "hash", "@": "object" };

function parseField(marks: string, what: string): Field {
  const container = CONTAINERS[what.charAt(0)];
  const hasItems = container === "list" || container === "map";
  return {
    holds: container ?? (what as Holds),
    nullable: marks.includes("?"),
    optional: marks.includes("~"),
    personal: marks.includes("!"),
    item: hasItems ? parseField("", what.slice(1)) : undefined,
    row: container && !hasItems ? what.slice(1) : "",
  };
}

/** A row is read when it is first needed, so that loading the catalog costs next to nothing. */
const read = new Map<string, Fields>();

export function getFields(row: string): Fields {
  let fields = read.get(row);
  if (!fields) {
    const entries = [...(FIELD_ROWS[row] ?? "").matchAll(/(\w+)([?~!]*)=(\S+)/g)];
    fields = new Map(entries.map(([, name = "", marks = "", what = ""]) => [name, parseField(marks, what)]));
    read.set(row, fields);
  }
  return fields;
}

let names: readonly string[] | undefined;

/** The name of every field of any object, in lower case. */
export function fieldNames(): readonly string[] {
  names ??= [
    ...new Set(
      Object.values(FIELD_ROWS)
        .join(" ")
        .toLowerCase()
        .match(/\w+(?=[?~!]*=)/g),
    ),
  ];
  return names;
}

const objects = new Map<string, Fields>();

/** The fields of an object by its `object` tag. Of one that the catalog lacks, only those that all objects share. */
export function objectFields(tag: string): Fields {
  if (tag === "list" || tag === "search_result") return getFields("answer");
  if (!Object.hasOwn(FIELD_ROWS, tag)) return getFields("any_object");
  let fields = objects.get(tag);
  if (!fields) {
    fields = new Map([...getFields("any_object"), ...getFields(tag)]);
    objects.set(tag, fields);
  }
  return fields;
}

/** The body of an answer or an event. */
export const BODY: Field = parseField("", "subject");
