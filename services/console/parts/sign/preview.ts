import { create, type MessageInitShape, toJsonString } from "@bufbuild/protobuf";
import { SignCredentialRequestSchema } from "../../../../gen/stripeproxy/v1/credential_service_pb.ts";
import type { FirstCall } from "../../../core/access/first-call.ts";
import { call } from "../../data/api.ts";

export type SignRequest = MessageInitShape<typeof SignCredentialRequestSchema>;

export interface Preview {
  warnings: string[];
  firstCall?: FirstCall;
  /** A proxy's public address, or else the port of one on the control plane's machine. */
  proxy: { url?: string; port?: number; tls?: boolean };
}

/** What signing this would come to. It signs nothing. */
export function previewSigning(request: SignRequest): Promise<Preview> {
  const draft = toJsonString(SignCredentialRequestSchema, create(SignCredentialRequestSchema, request));
  return call("GET", "sign-preview", { "console-draft": encodeURIComponent(draft) });
}
