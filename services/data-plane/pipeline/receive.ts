import { LIMITS } from "../../core/limits.ts";
import { unlessRefused } from "../../core/refusal.ts";
import type { Plane } from "../plane.ts";
import type { Admitted } from "./admit.ts";
import { admissionNow } from "./authenticate.ts";
import { oauthCredential } from "./oauth.ts";
import { readParameters } from "./parameters.ts";
import { openUpload } from "./upload.ts";

/** The parameters are all known, but for those that follow the file of a large upload. */
export interface Received extends Omit<Admitted, "body"> {
  readonly body: Buffer | AsyncIterable<Buffer> | undefined;
}

export async function receive(plane: Plane, admitted: Admitted): Promise<Received> {
  const { call, request, counted } = admitted;
  let body: Received["body"] = admitted.body;
  if (call.body && !body)
    body = request.operation.upload
      ? await openUpload(call.body, call.share, request)
      : await readParameters(call, request, LIMITS.bodyBytes);
  // A body takes time, in which the credential may have ended, or its terms changed.
  const admission = body ? unlessRefused(admissionNow(plane, call, admitted.credential)) : admitted.admission;
  if (request.operation.host === "connect") oauthCredential(call, request);
  return { call, credential: admission.credential, admission, request, body, counted };
}
