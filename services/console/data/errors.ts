import { Code, ConnectError } from "@connectrpc/connect";
import { errorInWords } from "../../core/words/messages.ts";

/** The call may have been carried out, with its answer lost on the way or a failure after it. */
const NO_ANSWER = new Set([Code.Canceled, Code.Unknown, Code.DeadlineExceeded, Code.Internal, Code.Unavailable]);

/** The control plane said no, or the console did before it asked. */
export const wasAnswered = (error: unknown): boolean => !(error instanceof ConnectError && NO_ANSWER.has(error.code));

/** Why a call failed, as a sentence. */
export function errorMessage(error: unknown): string {
  const { code, rawMessage } = ConnectError.from(error);
  if (code === Code.DeadlineExceeded) return "The control plane did not answer in time.";
  if (/^HTTP \d+$/.test(rawMessage)) return `The server answered ${rawMessage}.`;
  // The answer broke off, or was not ours.
  if (code !== Code.InvalidArgument && error instanceof ConnectError && error.cause)
    return "The control plane's answer could not be read.";
  return errorInWords(rawMessage);
}
