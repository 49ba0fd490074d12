import { unlessRefused } from "../../core/refusal.ts";
import type { Plane } from "../plane.ts";
import { type Admitted, admissionNow } from "./authenticate.ts";
import { oauthCredential, readParameters } from "./parameters.ts";
import { openUpload } from "./upload.ts";

/** The parameters are all known, but for those that follow the file of a large upload. */
export interface Received extends Omit<Admitted, "body"> {
  readonly body: Buffer | AsyncIterable<Buffer> | undefined;
}

export async function receive(plane: Plane, admitted: Admitted): Promise<Received> {
  const { call, request, credential } = admitted;
  const upload = request.operation.upload && call.body && (await openUpload(call.body, call.share, request));
  const body = upload || admitted.body || (call.body && (await readParameters(call, request)));
  // A body takes time, in which the credential may have ended or been narrowed.
  const admission = body ? admissionNow(plane, credential) : admitted.admission;
  // An upload holds its parameters as they come.
  if (!upload) unlessRefused(call.share.hold(request.parameters.weightBytes));
  if (request.operation.host === "connect") oauthCredential(call, request);
  return { call, request, credential, body, admission };
}
