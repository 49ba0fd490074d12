import { BaseSequencer } from "vitest/node";

/** The longest files, then those that start processes, then those that wait for timers. */
const SLOW = [
  /test\/(e2e\/package|checks)\.test/,
  /test\/(e2e|cli|console)\//,
  /test\/(store\/|webhook-relay\/|runtime\/|data-plane\/limits)/,
];

const rankOf = ({ moduleId }) => [...SLOW, /./].findIndex((pattern) => pattern.test(moduleId));

/** A fresh clone has no timings to go by, and a long file that starts late would run on alone. */
export class SlowFirst extends BaseSequencer {
  async sort(files) {
    return (await super.sort(files)).sort((a, b) => rankOf(a) - rankOf(b));
  }
}
