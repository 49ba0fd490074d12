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
/** Activity stops growing when only this share of Redis's `maxmemory` is free, so that budgets can still be written. */
export const ACTIVITY_FREE_SHARE = 0.25;
export const MAX_GAPS = 1000;
/** How long the store remembers a silent writer that has been reported. */
export const WRITER_KEPT_MS = 7 * DAY_MS;

export interface Shelved {
  shelf: Shelf;
  line: string;
}

/** What the store knows of a process that records activity. Both numbers only grow, unless the store loses data. */
export interface WriterProgress {
  /** How many lines it has added since it started. */
  total: number;
  /** By the store's clock. */
  seenAtMs: number;
}

export const NO_PROGRESS: WriterProgress = { total: 0, seenAtMs: 0 };

export interface Writer {
  id: string;
  /** Its total, including this batch. */
  total: number;
  /** If the store is behind this, it has lost data. */
  expected?: WriterProgress;
}

export interface AddResult {
  limit: number;
  /**
   * The store is behind `expected`. It has then stored nothing, so that the loss is reported again if this reply does
   * not arrive.
   */
  hasLostData: boolean;
  progress: WriterProgress;
}

export interface SilentWriter {
  id: string;
  seenAtMs: number;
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
  add(lines: readonly Shelved[], writer?: Writer): Promise<AddResult>;
  /** The newest first. */
  page(shelf: Shelf, span: Span, limit: number): Promise<string[]>;
  /** Sets the retention, drops a batch of what is beyond it, and says whether to call again. */
  prune(retention: Retention, nowMs: number): Promise<boolean>;
  /** The id of the newest line that was dropped for its age or for the limit. Empty if none was. */
  newestDropped(shelf: Shelf): Promise<string>;
  /** Call it once a writer has stopped and stored all its entries. */
  removeWriter(id: string): Promise<void>;
  /** The writers that have not been heard from for this long, and are not marked as reported. */
  silentWriters(silentMs: number): Promise<SilentWriter[]>;
  /** Does nothing if the writer has been heard from since. */
  markReported(writer: SilentWriter): Promise<void>;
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
