import { refusalOnHead } from "../../core/verdict/head.ts";
import type { Plane } from "../plane.ts";
import type { Admitted } from "./admit.ts";
import { countRequest, hasRateLimit } from "./count.ts";

/** Some clients send even a small body apart from its head. With it, a refusal can list all the missing grants. */
const SMALL_BODY_WAIT_MS = 100;

export const isStillArriving = ({ call, body }: Admitted): boolean => !body && call.body?.hasArrived === false;

/** Nothing is waited for, held or parsed for a request that its head alone refuses. */
export async function screen(plane: Plane, admitted: Admitted): Promise<Admitted> {
  const { call, credential, admission, request } = admitted;
  const refusal = await call.share.inTurn(() => refusalOnHead(admission, request));
  if (refusal) {
    if (await call.body?.arrivesWithin(SMALL_BODY_WAIT_MS)) return admitted;
    throw refusal;
  }
  if (hasRateLimit(credential)) await countRequest(plane, credential);
  return { ...admitted, counted: true };
}
