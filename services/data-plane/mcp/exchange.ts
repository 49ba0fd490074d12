import type { Credential } from "../../core/credential/credential.ts";
import { readHeaders } from "../../core/request/headers.ts";
import { Share } from "../../runtime/capacity.ts";
import { bodyFrom, type Call, Caller } from "../pipeline/call.ts";
import type { Plane } from "../plane.ts";

/** One HTTP request to /mcp. Only its credential's signature has been checked, so each tool call checks the rest. */
export interface Exchange {
  plane: Plane;
  credential: Credential;
  credentialText: string;
  clientAddress: string;
  /** Set off when the client leaves. */
  left: AbortSignal;
}

interface Request {
  method: string;
  target: string;
  headers: string[];
  body: Buffer;
}

const NO_REQUEST: Request = { method: "POST", target: "/mcp", headers: [], body: Buffer.alloc(0) };

/** Gives `work` a call of its own for the pipeline, and ends that afterwards. */
export async function withCall<Result>(
  { plane, credentialText, clientAddress, left }: Exchange,
  work: (call: Call) => Promise<Result>,
  { method, target, headers, body }: Request = NO_REQUEST,
): Promise<Result> {
  const [share, caller] = [new Share(plane.capacity), new Caller()];
  const leave = (): void => caller.leave();
  if (left.aborted) leave();
  left.addEventListener("abort", leave);
  try {
    return await work({
      ...{ method, target, credentialText, clientAddress, caller, share },
      headers: readHeaders(headers),
      body: bodyFrom(body, share),
      sink: undefined,
      via: "mcp",
    });
  } finally {
    left.removeEventListener("abort", leave);
    share.release();
  }
}
