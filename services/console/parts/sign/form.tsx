import { create } from "@bufbuild/protobuf";
import { durationFromMs } from "@bufbuild/protobuf/wkt";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type Policy, PolicySchema } from "../../../../gen/stripeproxy/v1/policy_pb.ts";
import type { Role } from "../../../../gen/stripeproxy/v1/role_service_pb.ts";
import { DEFAULT_TENANT } from "../../../core/credential/credential.ts";
import { LIMITS } from "../../../core/limits.ts";
import { DAY_MS, HOUR_MS, toMs } from "../../../core/time.ts";
import { durationInWords } from "../../../core/words/numbers.ts";
import { api } from "../../data/api.ts";
import { submitted, useAction } from "../../data/use-action.ts";
import { useRead } from "../../data/use-read.ts";
import { hrefWith, navigate, toHref, usePlace } from "../../router.tsx";
import { GrantPicker } from "../grant-picker.tsx";
import { Card, Empty, Facts, Loaded, Problem, Warnings } from "../layout.tsx";
import { PolicyInWords } from "../policy.tsx";
import { previewSigning } from "./preview.ts";
import type { Signing } from "./signed.tsx";

const NEVER = Number.POSITIVE_INFINITY;
const LIVES_MS = [HOUR_MS, DAY_MS, 7 * DAY_MS, 30 * DAY_MS, 90 * DAY_MS, 365 * DAY_MS];
/** Any other role is reached from its own page. */
const OFFERED_ROLES = LIMITS.pageSize;
const IF_UNKNOWN =
  "We do not know whether a credential was signed. If one was, it cannot be shown any more. Look for it at the top of the list, revoke it, and sign again.";

interface Draft {
  grants: string[];
  lifeMs: number;
  tenant: string;
  customer: string;
  accounts: string;
  hidePii: boolean;
}

/** Beside a role, it has only what narrows that role. */
const draftPolicy = ({ grants, customer, accounts, hidePii }: Draft, hasRole: boolean): Policy =>
  create(PolicySchema, {
    customer,
    redact: hidePii ? ["pii"] : [],
    ...(!hasRole && { grants, accounts: accounts.split(/[\s,]+/).filter(Boolean) }),
  });

const under = ({ policy = create(PolicySchema) }: Role, own: Policy): Policy => ({
  ...policy,
  customer: own.customer || policy.customer,
  redact: [...new Set([...policy.redact, ...own.redact])],
});

/** Enter in the first field must not sign before the others are filled in. */
function ignoreEnter(event: KeyboardEvent): void {
  if (event.key === "Enter" && event.target instanceof HTMLInputElement) event.preventDefault();
}

export function SignForm({ onSigned }: { onSigned(signed: Signing): void }): VNode {
  const { role: roleId = "" } = usePlace().query;
  const [draft, setDraft] = useState<Draft>({
    grants: [],
    lifeMs: 30 * DAY_MS,
    tenant: "",
    customer: "",
    accounts: "",
    hidePii: false,
  });
  const change = (some: Partial<Draft>): void => setDraft((before) => ({ ...before, ...some }));
  const roles = useRead(api.roles.listRoles, { pageSize: OFFERED_ROLES });
  const listed = useRead(api.tenants.listTenants, {});
  const tenants = listed.value?.tenants ?? [];
  const chosen = useRead(api.roles.getRole, roleId ? { id: roleId } : undefined);
  const { busy, error, isUnknown, run } = useAction(IF_UNKNOWN);

  const role = roleId ? chosen.value?.role : null;
  const longestMs = toMs(role?.maxTtl) || NEVER;
  const lifeMs = Math.min(draft.lifeMs, longestMs);
  const policy = draftPolicy(draft, roleId !== "");
  const tenant = role
    ? tenants.find(({ id }) => id === role.tenant)
    : (tenants.find(({ id }) => id === (draft.tenant || DEFAULT_TENANT)) ?? tenants[0]);
  const roleIds = new Set([...(roles.value?.roles.map(({ id }) => id) ?? []), roleId].filter(Boolean));
  const ttl = lifeMs === NEVER ? undefined : durationFromMs(lifeMs);
  const request = { role: roleId, tenant: roleId ? "" : tenant?.id, policy, ttl };
  // Its errors are left to signing, since a half-typed id is no mistake yet.
  const preview = useRead(previewSigning, role || policy.grants.length > 0 ? request : undefined);

  async function sign(name = ""): Promise<void> {
    if (role === undefined || !listed.value) throw new Error("The preview has not loaded, so nothing was signed.");
    if (!roleId && policy.grants.length === 0) throw new Error("Choose a role, or at least one grant.");
    onSigned({ request, response: await api.credentials.signCredential({ ...request, name }) });
  }

  return (
    <form class="columns" onSubmit={submitted(({ name }) => run(() => sign(name)))} onKeyDown={ignoreEnter}>
      <div class="card">
        <label class="field">
          Name
          <input name="name" maxLength={200} autocomplete="off" placeholder="Who will use it" />
        </label>
        <label class="field">
          Role
          <select value={roleId} onChange={({ currentTarget }) => navigate(hrefWith({ role: currentTarget.value }))}>
            <option value="">No role: choose grants</option>
            {[...roleIds].map((id) => (
              <option key={id} value={id}>
                {id}
              </option>
            ))}
          </select>
        </label>
        <Problem error={roles.error} />
        {!roleId && <GrantPicker chosen={draft.grants} onChange={(grants) => change({ grants })} />}
        <label class="field">
          Expires
          <select
            value={String(lifeMs)}
            onChange={({ currentTarget }) => change({ lifeMs: Number(currentTarget.value) })}
          >
            {[...new Set([...LIVES_MS, lifeMs])]
              .filter((ms) => ms < longestMs)
              .sort((a, b) => a - b)
              .concat(longestMs)
              .map((ms) => (
                <option key={ms} value={String(ms)}>
                  {ms === NEVER ? "Never" : `After ${durationInWords(ms)}`}
                </option>
              ))}
          </select>
        </label>
        <label class="field" hidden={roleId !== "" || tenants.length < 2}>
          Tenant
          <select value={tenant?.id} onChange={({ currentTarget }) => change({ tenant: currentTarget.value })}>
            {tenants.map(({ id, mode }) => (
              <option key={id} value={id}>
                {id} ({mode})
              </option>
            ))}
          </select>
        </label>
        <label class="field">
          Only for this customer
          <input
            autocomplete="off"
            placeholder="Optional: cus_…"
            onInput={({ currentTarget }) => change({ customer: currentTarget.value.trim() })}
          />
        </label>
        <label class="field" hidden={roleId !== ""}>
          Connected accounts to act as
          <input
            autocomplete="off"
            placeholder="Optional: acct_…, platform, or * for any"
            onInput={({ currentTarget }) => change({ accounts: currentTarget.value })}
          />
        </label>
        <label class="check">
          <input type="checkbox" onChange={({ currentTarget }) => change({ hidePii: currentTarget.checked })} /> Hide
          personal data in responses
        </label>
      </div>
      <div class="sticky">
        <Card title="What it will be able to do">
          <Loaded read={{ ...chosen, value: role }}>
            {(found) =>
              found || policy.grants.length > 0 ? (
                <>
                  <PolicyInWords policy={found ? under(found, policy) : policy} />
                  <Facts
                    rows={[
                      ["Expires", lifeMs === NEVER ? "never" : `after ${durationInWords(lifeMs)}`],
                      ["Tenant", tenant && `${tenant.id}, in ${tenant.mode} mode`],
                    ]}
                  />
                </>
              ) : (
                <Empty>Nothing yet. Choose a role, or some grants. Budgets and rules belong in a role.</Empty>
              )
            }
          </Loaded>
          <Warnings texts={preview.value?.warnings ?? []} />
          <Problem error={listed.error} />
          <Problem error={error}>
            {isUnknown && (
              <a href={toHref("credentials")} target="_blank" rel="noreferrer">
                Open the list in a new tab
              </a>
            )}
          </Problem>
          <div class="actions">
            <button type="submit" class="primary" aria-disabled={busy}>
              Sign credential
            </button>
          </div>
        </Card>
      </div>
    </form>
  );
}
