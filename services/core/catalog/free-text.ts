/** `metadata`, or a parameter such as `invoice_metadata` that sets another object's. */
export const isMetadata = (key: string): boolean => key === "metadata" || key.endsWith("_metadata");

/** Whether a path leads into keys and values that the caller chooses freely: metadata, or a meter event's payload. */
export const isFreeText = (path: readonly string[]): boolean => path[0] === "payload" || path.some(isMetadata);
