export interface Money {
  amountMinor: number;
  currency: string;
}

/** Returns undefined for anything but a whole number that can be added exactly. */
export const asAmount = (value: unknown): number | undefined =>
  Number.isSafeInteger(value) ? (value as number) : undefined;
