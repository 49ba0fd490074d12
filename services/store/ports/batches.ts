/** Groups items, so that no single call blocks the store for long. */
export function* batches<Item>(items: Iterable<Item>, size: number): Generator<Item[]> {
  let batch: Item[] = [];
  for (const item of items) {
    if (batch.push(item) < size) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

export const MERGE_BATCH = 500;
export const PRUNE_BATCH = 500;
