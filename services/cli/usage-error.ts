/** The caller's mistake: exit status 2. */
export class UsageError extends Error {}
