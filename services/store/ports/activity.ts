import { idIn, type Shelf } from "../../core/activity/entry.ts";
import { DAY_MS } from "../../core/time.ts";

/** A control plane puts it in the store, so that every writer keeps to it. */
export interface Retention {
  /** How many changes are kept. */
  limit: number;
  retentionMs: number;
}

export const DEFAULT_RETENTION: Retention = { limit: 200_000, retentionMs: 30 * DAY_MS };

/** Refusals get the room that changes leave, and at least this share of the limit on top. */
export const REFUSALS_SHARE = 0.1;
export const MAX_GAPS = 1000;
/** How long the store knows of a writer that has fallen silent. */
export const WRITER_KEPT_MS = 7 * DAY_MS;

export interface Shelved {
  shelf: Shelf;
  line: string;
}

/** A process that records activity. The store keeps its total, by which it finds out that the store has lost some. */
export interface Writer {
  id: string;
  /** How many lines it has added since its start, with these. */
  total: number;
}

/** The store's limit, and what it had of the writer before this batch, which is 0 if it had nothing. */
export type Receipt = [limit: number, total: number, seenAtMs: number];

export interface Silence {
  id: string;
  lastSeenMs: number;
}

export interface Span {
  /** Only lines that have this word. Rarely, a few others come too. */
  word?: string;
  /** The lowest id, or the start of one. */
  from: string;
  /** The same for the id that ends it, which is left out. */
  before: string;
}

export const ALL_TIME: Span = { from: "", before: "~" };

export interface ActivityStore {
  /** How many lines to add at once, and how many it drops at once. They take it a few milliseconds. */
  readonly batchLines: number;
  /**
   * Stores lines with their indexes. Of two with one id the higher count stays, so it is safe to repeat. For a writer
   * it then drops the oldest beyond the limit.
   */
  add(lines: readonly Shelved[], writer?: Writer): Promise<Receipt>;
  /** The newest first. */
  page(shelf: Shelf, span: Span, limit: number): Promise<string[]>;
  /** Sets the retention, drops a batch of what is beyond it, and says whether to call again. */
  prune(retention: Retention, nowMs: number): Promise<boolean>;
  /** For a writer that has stored all that it had. */
  dismiss(writerId: string): Promise<void>;
  /** The writers that have not been heard from for this long. Each silence is told once. */
  takeSilent(silentMs: number): Promise<Silence[]>;
}

const PAGE_SIZE = 500;

export const endingAt = (span: Span, before: string): Span => (before < span.before ? { ...span, before } : span);

/** The lines of some shelves, the newest first, a page at a time. */
export async function* scanActivity(
  store: ActivityStore,
  spans: ReadonlyMap<Shelf, Span>,
  firstPageSize = PAGE_SIZE,
): AsyncGenerator<string[]> {
  let before: string | undefined = ALL_TIME.before;
  for (let size = firstPageSize; before !== undefined; size = PAGE_SIZE) {
    const rests = [...spans].map(([shelf, span]) => [shelf, endingAt(span, before as string)] as const);
    const pages = await Promise.all(rests.map(([shelf, rest]) => store.page(shelf, rest, size)));
    // Beyond the end of a full page, its shelf may have lines that sort among the others.
    const ends = pages.filter(({ length }) => length === size).map((page) => idIn(page.at(-1) as string));
    const end = ends.sort().at(-1);
    const lines = pages.flat().filter((line) => line >= (end ?? ""));
    yield lines.sort().reverse();
    before = end;
  }
}
