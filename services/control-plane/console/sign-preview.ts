// What the signing form shows before and after it signs. Nothing is signed or stored, so it is no activity.
import type { IncomingHttpHeaders } from "node:http";
import { fromJsonString } from "@bufbuild/protobuf";
import {
  type SignCredentialRequest,
  SignCredentialRequestSchema,
} from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { findFirstCall } from "../../core/access/first-call.ts";
import { isOrganisationKey } from "../../core/credential/stripe-key.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import { runningProcesses } from "../../store/sync/processes.ts";
import { suffices } from "../access.ts";
import { Fleet } from "../checks/fleet.ts";
import type { Plane, RpcCall } from "../context.ts";
import { draftCredential } from "../credentials/sign.ts";
import { denied } from "../inputs.ts";
import { type Answer, jsonAnswer } from "./answer.ts";
import { requireOperator } from "./session.ts";

/** Where programs reach a data plane: its `--public-url`, or else the port of one on this machine. */
async function findProxy({ store, feed }: Plane): Promise<{ url?: string; port?: number; tls?: boolean }> {
  const fleet = new Fleet((await runningProcesses(store.feed)).processes);
  const url = fleet.reporting.find(({ service, setup }) => service === "data-plane" && setup.publicUrl)?.setup
    .publicUrl;
  if (url) return { url };
  const setup = fleet.localDataPlane(feed.processId);
  return { port: setup?.port, tls: setup?.certificateExpiryMs !== undefined };
}

function readDraft({ "console-draft": draft }: IncomingHttpHeaders): SignCredentialRequest {
  try {
    return fromJsonString(SignCredentialRequestSchema, decodeURIComponent(String(draft)));
  } catch {
    throw new FieldError("console-draft", "is not a request to sign.");
  }
}

export async function previewSigning(plane: Plane, call: RpcCall, headers: IncomingHttpHeaders): Promise<Answer> {
  await requireOperator(plane, call, headers);
  if (!call.access || !suffices(call.access, "admin")) throw denied("Signing needs admin access.");
  await plane.feed.catchUp();
  const { credential, warnings } = await draftCredential(plane, call, readDraft(headers));
  // As if nothing were paused: the warnings say that.
  const admission = {
    credential,
    mask: credential.terms.mask,
    stripeKey: "",
    platformId: undefined,
    writesPaused: false,
  };
  const underOrganisation = isOrganisationKey(String(plane.gate.stripeKey(credential.tenant)));
  return jsonAnswer({
    warnings,
    firstCall: findFirstCall({ ...admission, underOrganisation }, plane.clock()),
    proxy: await findProxy(plane),
  });
}
