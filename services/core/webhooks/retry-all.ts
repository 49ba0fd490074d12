import { LIMITS } from "../limits.ts";

export interface RetryTotals {
  queuedCount: number;
  skippedCount: number;
  warnings: string[];
}

/** Calls `RetryDeliveries` as often as the lists need, and adds up its answers. */
export async function retryInBatches<State>(
  retry: (request: { expectedState: State; ids: string[] }) => Promise<RetryTotals>,
  lists: readonly { expectedState: State; ids: string[] }[],
): Promise<RetryTotals> {
  const totals: RetryTotals = { queuedCount: 0, skippedCount: 0, warnings: [] };
  for (const { expectedState, ids } of lists)
    for (let first = 0; first < ids.length; first += LIMITS.deliveryIdsPerCall) {
      const retried = await retry({ expectedState, ids: ids.slice(first, first + LIMITS.deliveryIdsPerCall) });
      totals.queuedCount += retried.queuedCount;
      totals.skippedCount += retried.skippedCount;
      totals.warnings = [...new Set([...totals.warnings, ...retried.warnings])];
    }
  return totals;
}
