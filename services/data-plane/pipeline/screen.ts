import { refusalOnHead } from "../../core/verdict/head.ts";
import type { Plane } from "../plane.ts";
import type { Admitted } from "./admit.ts";
import { countRequest } from "./count.ts";

/** The body is worth reading. */
export interface Screened extends Admitted {
  /** It has been counted against the rate limit, as a held request was when it asked. */
  readonly counted: boolean;
}

/** Some clients send even a small body apart from its head. With it, a refusal can list all the missing grants. */
const SMALL_BODY_WAIT_MS = 100;

/** Nothing is waited for, held or parsed for a request that its head alone refuses. */
export async function screen(plane: Plane, admitted: Admitted): Promise<Screened> {
  const { call, credential, admission, request, body } = admitted;
  const uncounted = { call, credential, admission, request, body, counted: call.approved !== undefined };
  if (!call.body || body || (await call.body.isAtHand(0))) return uncounted;
  const refusal = await call.share.inTurn(() => refusalOnHead(admission, request));
  if (refusal) {
    if (await call.body.isAtHand(SMALL_BODY_WAIT_MS)) return uncounted;
    throw refusal;
  }
  await countRequest(plane, credential);
  return { ...uncounted, counted: true };
}
