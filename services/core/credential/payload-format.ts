import { fromBinary, isFieldSet } from "@bufbuild/protobuf";
import { CredentialPayloadSchema } from "../../../gen/stripeproxy/v1/payload_pb.ts";
import { PolicySchema } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import { findUnknownField } from "../validation/unknown-fields.ts";

/** How many grants and policy fields format 1 has. Both are only ever appended to. */
const FORMAT_1 = { grants: 1314, policyFields: 10 };

/** Whether a release that knows only format 1 can read this payload. */
export function fitsFormat1(bytes: Uint8Array): boolean {
  try {
    const payload = fromBinary(CredentialPayloadSchema, bytes);
    const policy = fromBinary(PolicySchema, payload.restrictions);
    return (
      !findUnknownField([payload, policy]) &&
      payload.role.length === 0 &&
      payload.grants.every((number) => number < FORMAT_1.grants) &&
      PolicySchema.fields.every((field) => field.number <= FORMAT_1.policyFields || !isFieldSet(policy, field))
    );
  } catch {
    // A damaged payload needs no newer format: every release skips such a record.
    return true;
  }
}
