// Trusts that let in more than they seem to. PutRole refuses an unsafe one, and one that is stored accepts no token.
import type { Role, Trust } from "../../../gen/stripeproxy/v1/role_service_pb.ts";
import { quote } from "../text.ts";
import { checkSharedIssuer } from "./shared-issuers.ts";

/** Where Supabase, Auth0, Clerk and Stytch keep what users write about themselves. It may be nested or namespaced. */
const USER_METADATA = /(?<![a-z])(user|unsafe|untrusted)_?meta_?data/i;
/** OpenID Connect's profile, which users fill in. */
const PROFILE =
  /^\/?((given_|middle_|family_|nick|preferred_user)?name|profile|picture|website|gender|locale|zoneinfo|address\/.*)$/;
const COGNITO = /^https:\/\/cognito-idp\./;

/** The claims that a token must match, with `subject` as `sub`. */
export const requiredClaims = ({ subject, claims }: Trust): [name: string, pattern: string][] => [
  ...(subject ? [["sub", subject] as [string, string]] : []),
  ...Object.entries(claims),
];

export interface Flaw {
  /** The trust's field, as a file names it. */
  field: string;
  problem: string;
}

const editable = (field: string, claim: string): Flaw => ({
  field,
  problem: `users can set ${quote(claim)} to any value. Use a claim that only your server can write, such as one under app_metadata.`,
});

/** Why a stranger could use the trust, or one user could pass for another. Undefined if no such flaw is known. */
export function findFlaw(trust: Trust): Flaw | undefined {
  const { issuer, customerClaim, accountClaim, audienceClaim } = trust;
  const required = requiredClaims(trust);
  const owner = checkSharedIssuer(issuer, required);
  if (owner && !owner.fixedBy) {
    const problem = `anyone can get such a token from ${owner.name}. To accept only your own, add the claim ${owner.advice}.`;
    return { field: "claims", problem };
  }
  const decisive = { customer_claim: customerClaim, account_claim: accountClaim, audience_claim: audienceClaim };
  for (const [field, claim] of Object.entries(decisive))
    if (USER_METADATA.test(claim) || PROFILE.test(claim)) return editable(field, claim);
  const [first] = required;
  const isOpenToAll = !customerClaim && !accountClaim && required.every(([name]) => USER_METADATA.test(name));
  return first && isOpenToAll ? editable("claims", first[0]) : undefined;
}

function warningsFor(trust: Trust): string[] {
  const required = requiredClaims(trust);
  const owner = checkSharedIssuer(trust.issuer, required);
  const names = [...required.map(([name]) => name), trust.customerClaim, trust.accountClaim, trust.audienceClaim];
  const metadata = names.find((name) => USER_METADATA.test(name));
  const attribute = COGNITO.test(trust.issuer) && names.find((name) => name.startsWith("custom:"));
  return [
    owner?.fixedBy === "name" &&
      `relies on a name at ${owner.name}, which someone else can register if you rename or delete it. Add the claim ${owner.advice}.`,
    metadata && `requires ${quote(metadata)}, which keeps nobody out, because users can set it to any value.`,
    attribute &&
      `relies on ${quote(attribute)}, which Cognito lets users change unless it is read-only in every app client.`,
  ].filter((warning) => typeof warning === "string");
}

export const trustWarnings = ({ trusts }: Role): string[] =>
  trusts.flatMap((trust, index) => warningsFor(trust).map((warning) => `trusts[${index}] ${warning}`));
