// Issuers that give tokens to anyone who signs up, for any audience. A trust there must say whose token it takes.

interface SharedIssuer {
  name: string;
  /** For each claim, how a value that fixes the owner starts. An id can never pass to somebody else. */
  byId: Record<string, RegExp>;
  /** A name can, once it is given up. */
  byName: Record<string, RegExp>;
  advice: string;
}

const ID = /^\d+$/;
const WHOLE = /^[^*]+$/;
const BENEATH_OWNER = /^[^/*]+\//;

const ISSUERS: Record<string, SharedIssuer> = {
  // `job_workflow_ref` and `actor` fix nobody: a stranger can call a public workflow, and get anyone to trigger it.
  "token.actions.githubusercontent.com": {
    name: "GitHub",
    byId: {
      repository_id: ID,
      repository_owner_id: ID,
      enterprise_id: ID,
      sub: /^(repo:[^/:*]+@\d+\/|repository(_owner)?_id:\d+(:|$))/,
    },
    byName: {
      repository: BENEATH_OWNER,
      repository_owner: WHOLE,
      enterprise: WHOLE,
      workflow_ref: BENEATH_OWNER,
      sub: /^(repo:[^/:*]+\/|repository_owner:[^:*]+(:|$))/,
    },
    advice: "repository_id or repository_owner_id",
  },
  // `job_project_id` is also that of a fork's merge request.
  "gitlab.com": {
    name: "GitLab",
    byId: { project_id: ID, namespace_id: ID, sub: /^(project_id:\d+:|\d+$)/ },
    byName: { project_path: BENEATH_OWNER, namespace_path: /^[^/*]+(\/|$)/, sub: /^project_path:[^/:*]+\// },
    advice: "project_id or namespace_id",
  },
  "accounts.google.com": {
    name: "Google",
    byId: { sub: WHOLE, hd: WHOLE, "/google/compute_engine/project_id": WHOLE },
    byName: { email: WHOLE },
    advice: "hd, or give the account's id as `subject`",
  },
};

/** Nothing, if the issuer is not known to be shared. */
export function ownerIn(
  issuer: string,
  claims: readonly (readonly [name: string, pattern: string])[],
): (Pick<SharedIssuer, "name" | "advice"> & { fixedBy: "id" | "name" | undefined }) | undefined {
  const host = issuer.toLowerCase().replace(/^https:\/\/|\.?(:443)?\/*$/g, "");
  if (!Object.hasOwn(ISSUERS, host)) return undefined;
  const { name, advice, byId, byName } = ISSUERS[host] as SharedIssuer;
  const isFixed = (shapes: Record<string, RegExp>): boolean =>
    claims.some(([claim, pattern]) => Object.hasOwn(shapes, claim) && shapes[claim]?.test(pattern));
  return { name, advice, fixedBy: isFixed(byId) ? "id" : isFixed(byName) ? "name" : undefined };
}
