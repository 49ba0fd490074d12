// Issuers that are shared by all of a provider's customers. A stranger can get a token from them with the right audience,
// so a trust must name the owner. Issuers that always put the owner in the audience, as Pulumi does, need no entry.

interface SharedIssuer {
  name: string;
  /** Claims that identify the owner for good, each with the patterns that do so. */
  byId: Record<string, RegExp>;
  /** Claims that identify the owner by a name, which someone else can register once it is given up. */
  byName: Record<string, RegExp>;
  /** The claim to recommend. */
  advice: string;
}

const ID = /^\d+$/;
const WHOLE = /^[^*]+$/;
const BENEATH_OWNER = /^[^/*]+\//;
/** A subject that starts with its owner, as `organization:acme:*` does. */
const OWNER_FIRST = /^\w+:[^/:*]+[/:]/;

const exactly = (...claims: string[]): Record<string, RegExp> =>
  Object.fromEntries(claims.map((claim) => [claim, WHOLE]));

const HCP_TERRAFORM: SharedIssuer = {
  name: "HCP Terraform",
  byId: exactly("terraform_organization_id", "terraform_project_id", "terraform_workspace_id"),
  byName: { terraform_organization_name: WHOLE, terraform_full_workspace: OWNER_FIRST, sub: OWNER_FIRST },
  advice: "terraform_organization_id",
};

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
  "agent.buildkite.com": {
    name: "Buildkite",
    byId: { ...exactly("organization_id", "pipeline_id", "cluster_id", "queue_id"), sub: /^[\da-f-]{36}$/ },
    byName: { organization_slug: WHOLE, sub: OWNER_FIRST },
    advice: "organization_id",
  },
  // A team's own issuer has the team in its path, and is not shared.
  "oidc.vercel.com": {
    name: "Vercel",
    byId: exactly("owner_id", "project_id"),
    byName: { owner: WHOLE, sub: OWNER_FIRST },
    advice: "owner_id",
  },
  "app.terraform.io": HCP_TERRAFORM,
  "app.eu.terraform.io": HCP_TERRAFORM,
  "oidc.codefresh.io": {
    name: "Codefresh",
    byId: { ...exactly("account_id", "pipeline_id"), sub: OWNER_FIRST },
    byName: exactly("account_name"),
    advice: "account_id",
  },
  "oidc.deno.com": {
    name: "Deno Deploy",
    byId: exactly("org_id", "app_id", "context_id"),
    byName: { org_slug: WHOLE, sub: OWNER_FIRST },
    advice: "org_id",
  },
  "login.app.env0.com": {
    name: "env zero",
    byId: exactly("organizationId", "projectId", "environmentId", "sub"),
    byName: {},
    advice: "organizationId",
  },
  "oidc.modal.com": {
    name: "Modal",
    byId: { ...exactly("workspace_id", "environment_id", "app_id", "function_id"), sub: /^modal:workspace_id:[^:*]+:/ },
    byName: {},
    advice: "workspace_id",
  },
  "scalr.io": {
    name: "Scalr",
    byId: exactly("scalr_account_id", "scalr_environment_id", "scalr_workspace_id"),
    byName: { scalr_account_name: WHOLE, sub: OWNER_FIRST },
    advice: "scalr_account_id",
  },
};

export interface OwnerCheck extends Pick<SharedIssuer, "name" | "advice"> {
  /** Undefined if no claim identifies the owner. */
  fixedBy: "id" | "name" | undefined;
}

/** Says how these claims identify an owner. Returns undefined if the issuer is not known to be shared. */
export function checkSharedIssuer(
  issuer: string,
  claims: readonly (readonly [name: string, pattern: string])[],
): OwnerCheck | undefined {
  const host = issuer.toLowerCase().replace(/^https:\/\/|\.?(:443)?\/*$/g, "");
  if (!Object.hasOwn(ISSUERS, host)) return undefined;
  const { name, advice, byId, byName } = ISSUERS[host] as SharedIssuer;
  const isFixed = (shapes: Record<string, RegExp>): boolean =>
    claims.some(([claim, pattern]) => Object.hasOwn(shapes, claim) && shapes[claim]?.test(pattern));
  return { name, advice, fixedBy: isFixed(byId) ? "id" : isFixed(byName) ? "name" : undefined };
}
