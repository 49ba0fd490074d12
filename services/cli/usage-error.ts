/** The caller's mistake: exit status 2. */
export class UsageError extends Error {}

/** Ends the command with this status. It needs no message if the command has printed its failure as its result. */
export class ExitStatus extends Error {
  constructor(
    readonly status: number,
    message = "",
  ) {
    super(message);
  }
}
