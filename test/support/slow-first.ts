import { BaseSequencer } from "vitest/node";

/** The files that take longest come first. */
const ORDER = [
  /\/(package|soak|manual|faults|pages)\.system\.test/,
  /\.system\.test/,
  /\/(store|webhook-relay|runtime|identity|control-plane|e2e)\/[\w-]+\.test/,
  /\/[\w-]+\.test/,
  /\.unit\.test/,
];

const rank = ({ moduleId }) => ORDER.findIndex((pattern) => pattern.test(moduleId));

/** A fresh clone has no timings to go by, and a long file that starts late would run on alone. */
export class SlowFirst extends BaseSequencer {
  async sort(files) {
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b));
  }
}
