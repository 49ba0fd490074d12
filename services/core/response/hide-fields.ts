import { visit } from "jsonc-parser";

/**
 * Sets the named fields to null, at any depth, by cutting the text: all else stays as it was spelt, numbers that a
 * double cannot hold included. Nothing, if the text is not JSON.
 */
export function hideFields(
  json: string,
  isHidden: (field: string, path: () => (string | number)[]) => boolean,
): string | undefined {
  const kept: string[] = [];
  let keptUntil = 0;
  let valid = true;
  let hideNext = false;
  /** How far inside a hidden value the scan is. */
  let depth = 0;
  const begin = (offset: number): void => {
    if (hideNext) kept.push(json.slice(keptUntil, offset), "null");
    if (hideNext || depth > 0) depth++;
    hideNext = false;
  };
  const end = (offset: number, length: number): void => {
    if (depth > 0 && --depth === 0) keptUntil = offset + length;
  };
  visit(
    json,
    {
      onObjectProperty(field, _offset, _length, _line, _column, path) {
        hideNext = depth === 0 && isHidden(field, path);
      },
      onObjectBegin: begin,
      onArrayBegin: begin,
      onObjectEnd: end,
      onArrayEnd: end,
      onLiteralValue(_value, offset, length) {
        begin(offset);
        end(offset, length);
      },
      onError() {
        valid = false;
      },
    },
    { disallowComments: true },
  );
  return valid ? kept.join("") + json.slice(keptUntil) : undefined;
}
