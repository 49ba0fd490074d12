export interface CacheBound {
  maxSize: number;
  sizeCalculation(value: unknown, key: string): number;
}

/**
 * Options that hold an LRUCache to so many entries and, if `keyChars` is given, to so many characters in all its keys.
 * With `max` it would allocate room for every entry at once, which for a large cache delays a start or a first request.
 */
export function atMost(entries: number, keyChars?: number): CacheBound {
  if (keyChars === undefined) return { maxSize: entries, sizeCalculation: () => 1 };
  const leastChars = Math.ceil(keyChars / entries);
  return { maxSize: keyChars, sizeCalculation: (_value, key) => Math.max(key.length, leastChars) };
}
