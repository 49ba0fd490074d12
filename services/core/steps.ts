/** Work that stops every millisecond or so, where its caller may let other work run. */
export type Steps<Result> = Generator<undefined, Result, undefined>;

/** How many parameters are read in one step. */
export const STEP_ITEMS = 100;

export function atOnce<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}
