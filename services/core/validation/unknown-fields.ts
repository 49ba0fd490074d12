import type { Message } from "@bufbuild/protobuf";

/** Describes the first field, at any depth, that came in binary and that the schema does not have. */
export function findUnknownField(value: unknown): string | undefined {
  if (typeof value !== "object" || value === null || value instanceof Uint8Array) return undefined;
  const { $typeName, $unknown } = value as Partial<Message>;
  if (Array.isArray($unknown) && $unknown[0]) return `field number ${$unknown[0].no} of ${$typeName}`;
  for (const key in value) {
    const child: unknown = value[key as keyof object];
    const found = typeof child === "object" && findUnknownField(child);
    if (found) return found;
  }
  return undefined;
}
