/** The caller's mistake: exit status 2. */
export class UsageError extends Error {}

/** A failure that the command has already printed as its result: exit status 1, and no further message. */
export class ReportedFailure extends Error {}
