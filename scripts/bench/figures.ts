export type Rows = [work: string, result: string, target?: string][];

/** One value for each round, by contender. */
export type Samples<Name extends string = string> = Record<Name, number[]>;

export function percentile(values: readonly number[], fraction: number): number {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * fraction))] as number;
}

export const median = (values: readonly number[]): number => percentile(values, 0.5);

/** The median, then the least and the most. */
export function spread(values: readonly number[], unit: string, digits = 0): string {
  return `${median(values).toFixed(digits)} ${unit} (${Math.min(...values).toFixed(digits)}–${Math.max(...values).toFixed(digits)})`;
}

/** Divides round by round, so that a slow minute of the machine affects both sides. */
export function ratio(values: readonly number[], baseline: readonly number[], baselineName: string): string {
  const ratios = values.map((value, round) => value / (baseline[round] as number));
  return spread(ratios, `× ${baselineName}`, 2);
}

/** A row for each contender, with its ratio to each one before it. The target is for the last. */
export function comparison(work: string, samples: Samples, unit: string, target = ""): Rows {
  const all = Object.entries(samples);
  return all.map(([name, values], index) => [
    `${work}: ${name}`,
    [spread(values, unit), ...all.slice(0, index).map(([other, baseline]) => ratio(values, baseline, other))].join(
      "; ",
    ),
    index === all.length - 1 ? target : "",
  ]);
}

export async function inTurn<Item>(
  items: readonly Item[],
  measure: (item: Item) => Promise<number>,
): Promise<number[]> {
  const values: number[] = [];
  for (const item of items) values.push(await measure(item));
  return values;
}

export const upTo = (count: number): number[] => Array.from({ length: count }, (_, n) => n);
