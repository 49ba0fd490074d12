import { BODY, type Field, type Fields, getFields, objectFields } from "../catalog/fields.ts";
import { isFreeText, isMetadata } from "../catalog/free-text.ts";
import type { Operation } from "../catalog/operations.ts";

/** What the catalog knows of one hash or list of an answer. */
export interface Scope {
  readonly fields: Fields | undefined;
  /** What each item of a list, or each value of a map, holds. */
  readonly item: Field | undefined;
  /** The kind of object that the list or the event around it is about. */
  readonly subject: string;
  /** True beneath a field that the catalog lacks, where a caller may have written the `object` tag. */
  readonly isUntrusted: boolean;
  /** True inside metadata, or a meter event's payload. */
  readonly inFreeText: boolean;
  /** True if the SDKs' types require it, so that it stays with its leaves hidden. */
  readonly hidden: boolean;
  /** 0 outside the body, 1 in it, and so on. */
  readonly depth: number;
  /** Outside the body: whether a body without a tag is the `subject` itself, and not a list or an error. */
  readonly returnsSubject?: boolean;
}

type Hash = Record<string, unknown> | undefined;

/** The scope that holds the body. A webhook event has no operation. */
export function outerScope(operation: Operation | undefined, isError: boolean): Scope {
  const subject = operation?.returns ?? "";
  const returnsSubject = subject !== "" && !operation?.list && !isError;
  return {
    fields: undefined,
    item: BODY,
    subject,
    isUntrusted: false,
    inFreeText: false,
    hidden: false,
    depth: 0,
    returnsSubject,
  };
}

const textOr = (value: unknown, fallback: string): string => (typeof value === "string" ? value : fallback);

function eventSubject(tag: string, object: Hash): string | undefined {
  if (tag === "event") return textOr(((object?.data as Hash)?.object as Hash)?.object, "");
  return tag === "v2.core.event" ? textOr((object?.related_object as Hash)?.type, "") : undefined;
}

/** The object type that the catalog expects here, which applies if there is no tag. Undefined if it expects none. */
function expectedAt(parent: Scope, { holds, row }: Field, tag: unknown): string | undefined {
  if (holds === "subject") return parent.depth > 0 || parent.returnsSubject ? parent.subject : "list";
  if (holds === "object") return row;
  // Some API versions expand what the SDKs declare as a plain id.
  return (holds === "id" || holds === "price_list") && typeof tag === "string" ? tag : undefined;
}

/** The scope inside a hash or list. It is untrusted if the value is not of the kind that its field declares. */
export function enter(parent: Scope, key: string | undefined, field: Field | undefined, value: object): Scope {
  let { subject } = parent;
  let fields: Fields | undefined;
  let item: Field | undefined;
  let declared = true;
  if (Array.isArray(value) || field?.holds === "map") {
    declared = field?.holds === (Array.isArray(value) ? "list" : "map");
    item = declared ? field?.item : undefined;
  } else if (field?.holds === "hash") fields = getFields(field.row);
  else {
    const object = value as Hash;
    const expected = field && expectedAt(parent, field, object?.object);
    const tag = textOr(object?.object, expected ?? "");
    declared = expected !== undefined;
    fields = objectFields(tag);
    subject = eventSubject(tag, object) ?? subject;
  }
  return {
    fields,
    item,
    subject,
    isUntrusted: parent.isUntrusted || !declared,
    inFreeText: parent.inFreeText || (key !== undefined && (parent.depth === 1 ? isFreeText([key]) : isMetadata(key))),
    hidden: parent.hidden,
    depth: parent.depth + 1,
  };
}
