// Who a person is and what they may do, by the claims of the company's identity provider.
import { verifiedEmail } from "../identity/caller.ts";
import { type Claims, readClaim } from "../identity/claims.ts";
import { KIB } from "../limits.ts";
import { isObject } from "../objects/object.ts";
import {
  ACCESSES,
  type Account,
  checkPersonName,
  type Operator,
  type OperatorAccess,
} from "../state/kinds/operator.ts";
import { quote } from "../text.ts";
import { FieldError } from "../validation/field-error.ts";
import { listWithMore } from "../words/numbers.ts";

/** Every service keeps them in memory. Entra's 200 ids take half of it. */
const MAX_GROUPS_BYTES = 16 * KIB;
/** OpenID Connect's own limit. */
const MAX_SUBJECT_CHARS = 255;
/** Nearly always there is one. Someone whose account was made anew, or who has two, has more. */
const MAX_ACCOUNTS = 3;

export interface SignInRules {
  /** The access that each group gives. */
  access: ReadonlyMap<string, OperatorAccess>;
  groupsClaim: string;
  nameClaim?: string;
}

/** The provider vouches for the person, and we do not let them in. The message is for them to read. */
export class SignInRefused extends Error {}

const saysIfVerified = (claims: Claims): boolean => (claims.email_verified ?? claims.xms_edov) !== undefined;

/** Entra puts a pointer in place of more than 200 groups. */
const hasOverage = (claims: Claims, groupsClaim: string): boolean =>
  isObject(claims._claim_names) && Object.hasOwn(claims._claim_names, groupsClaim);

/** Okta, for one, leaves groups and `email_verified` out of the ID token, and gives them only as userinfo. */
export function needsUserInfo(idToken: Claims, { groupsClaim, nameClaim = "sub" }: SignInRules): boolean {
  if (hasOverage(idToken, groupsClaim)) return false;
  return !saysIfVerified(idToken) || ["email", groupsClaim, nameClaim].some((name) => !readClaim(idToken, name));
}

/** The ID token wins. An email is never verified by what was said of another. */
export function withUserInfo(idToken: Claims, userInfo: Claims): Claims {
  const source = (idToken.email && saysIfVerified(idToken)) || !userInfo.email ? idToken : userInfo;
  const { email, email_verified, xms_edov } = source;
  return { ...userInfo, ...idToken, email, email_verified, xms_edov };
}

/** Many providers let people type any email address, so it counts only once it is verified. */
function readTrusted(claims: Claims, name: string): unknown {
  if (name !== "email" || verifiedEmail(claims)) return readClaim(claims, name);
  throw new SignInRefused("Your identity provider does not say that your email address is verified.");
}

export function readName(claims: Claims, { nameClaim }: SignInRules): string {
  const name = nameClaim ? readTrusted(claims, nameClaim) : (verifiedEmail(claims) ?? claims.sub);
  if (typeof name !== "string")
    throw new SignInRefused(`Your identity provider sent no text as ${quote(nameClaim ?? "sub")}, which is your name.`);
  try {
    checkPersonName(name);
    return name;
  } catch (error) {
    if (!(error instanceof FieldError)) throw error;
    throw new SignInRefused(`Your name cannot be used here: ${error.problem} An admin can set --oidc-name-claim.`);
  }
}

/** A single text is one group, as is Google's `hd`. */
function readGroups(claims: Claims, groupsClaim: string): string[] {
  const claim = readTrusted(claims, groupsClaim);
  if (claim === undefined)
    throw new SignInRefused(
      hasOverage(claims, groupsClaim)
        ? "You are in too many groups for your identity provider to list them. An admin can have it send only the groups of this application."
        : `You have no access: your identity provider sent no groups, as the claim ${quote(groupsClaim)}.`,
    );
  const groups = [...new Set([claim].flat().filter((group) => typeof group === "string"))];
  if (Buffer.byteLength(JSON.stringify(groups)) > MAX_GROUPS_BYTES)
    throw new SignInRefused(
      `The names of your groups take over ${MAX_GROUPS_BYTES / KIB} KiB. An admin can have your identity provider send fewer.`,
    );
  return groups;
}

export function readAccount(claims: Claims, rules: SignInRules, nowMs: number): Account {
  const subject = String(claims.sub);
  if (subject.length > MAX_SUBJECT_CHARS)
    throw new SignInRefused(`Your identity provider sent a subject of over ${MAX_SUBJECT_CHARS} characters.`);
  const groups = readGroups(claims, rules.groupsClaim);
  const access = ACCESSES.findLast((each) => groups.some((group) => rules.access.get(group) === each));
  if (!access)
    throw new SignInRefused(
      `You have no access: none of your groups is in --oidc-access. You are in ${listWithMore(groups.map(quote)) || "no group"}.`,
    );
  return { subject, email: verifiedEmail(claims), access, groups, signInTimeMs: nowMs };
}

/**
 * A name's accounts after this sign-in. A name stays with the first account that used it, since a claim may be editable
 * and subjects may differ only in letter case. Only the same verified email shows that another is the same person's.
 */
export function withAccount(name: string, accounts: readonly Account[], account: Account): Account[] {
  const isSamePerson = ({ subject, email }: Account): boolean =>
    subject === account.subject || (email !== undefined && email.toLowerCase() === account.email?.toLowerCase());
  if (accounts.length > 0 && !accounts.some(isSamePerson))
    throw new SignInRefused(
      `Another account at your identity provider has the name ${quote(name)} here. If that was yours too, ask an admin to delete the operator, and sign in again.`,
    );
  return [account, ...accounts.filter(({ subject }) => subject !== account.subject)].slice(0, MAX_ACCOUNTS);
}

const ownNames = ({ name, accounts = [] }: Operator): string[] => [
  name,
  ...accounts.flatMap(({ subject, email }) => (email ? [subject, email] : [subject])),
];

/**
 * Every name that an operator is known by. One person can be two operators, such as after their email address has
 * changed, and then each has the other's names too.
 */
export function aliasesOf(operator: Operator, all: readonly Operator[]): string[] {
  const own = new Set(ownNames(operator).map((name) => name.toLowerCase()));
  const same = all.map(ownNames).filter((names) => names.some((name) => own.has(name.toLowerCase())));
  return [...new Set([...ownNames(operator), ...same.flat()])];
}
