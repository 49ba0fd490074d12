import { fromBinary, toBinary } from "@bufbuild/protobuf";
import { StoredRoleSchema } from "../../../../gen/stripeproxy/v1/payload_pb.ts";
import { isGrant } from "../../catalog/grants.ts";
import { DEFAULT_TENANT } from "../../credential/credential.ts";
import { NEWEST_FORMAT } from "../../policy/newest-format.ts";
import { LiveRole } from "../../roles/live-role.ts";
import { findUnknownField } from "../../validation/unknown-fields.ts";
import { type Documents, documentKind, UNREADABLE } from "../documents.ts";
import { signed } from "../protection.ts";
import { type Revocations, revocation } from "./revocation.ts";

export const unverifiable = (id: string): string =>
  `The role '${id}' cannot be verified: it was signed with a secret that this service does not have, written by a newer release, or changed in the store.`;

export const roleKind = documentKind<LiveRole>({
  prefix: "o",
  protection: signed,
  codec: {
    encode: ({ stored }) => toBinary(StoredRoleSchema, stored),
    decode(content) {
      const stored = fromBinary(StoredRoleSchema, content);
      const isKnown = !findUnknownField(stored) && stored.format <= NEWEST_FORMAT;
      return isKnown && stored.role?.policy?.grants.every(isGrant) ? new LiveRole(stored) : undefined;
    },
  },
  format: (role) => role?.stored.format || 2,
  stripeKeyMaySign: ({ role }) => role.tenant === DEFAULT_TENANT,
  // A forged deletion would get the role created again, without its pauses and its spending.
  deletion: { isSigned: true, revocation: (_id, last) => last && revocation(last.uid, Number.POSITIVE_INFINITY) },
  // It may be a stricter version under a key that this process lacks, so the last one must not stand in for it.
  unverified: { warning: (id) => `${unverifiable(id)} Its credentials are refused.` },
  index: ({ uid }) => uid,
});

interface Tables {
  roles: Documents<LiveRole>;
  revocations: Revocations;
}

export const roleByUid = ({ roles }: Tables, uid: string): LiveRole | undefined => roles.find(uid)[0]?.value;

/** A role whose uid is revoked counts as deleted, whatever its entry says. */
export function lastVerifiedRole({ roles, revocations }: Tables, id: string): LiveRole | undefined {
  const role = roles.row(id)?.lastVerified;
  return role && !revocations.has(role.uid) ? role : undefined;
}

export const findRole = (state: Tables, id: string): LiveRole | typeof UNREADABLE | undefined =>
  state.roles.unverified.has(id) ? UNREADABLE : lastVerifiedRole(state, id);

/** In no order. */
export const roleIds = (state: Tables): string[] => state.roles.ids().filter((id) => findRole(state, id));

/** The roles with `serve_when_stale`. */
export const staleRoles = ({ roles, revocations }: Tables): LiveRole[] =>
  roles.values().filter(({ role, uid }) => role.serveWhenStale && !revocations.has(uid));
