import { create } from "@bufbuild/protobuf";
import { durationFromMs } from "@bufbuild/protobuf/wkt";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { SignCredentialResponse } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { type Policy, PolicySchema } from "../../../gen/stripeproxy/v1/policy_pb.ts";
import type { Role } from "../../../gen/stripeproxy/v1/role_service_pb.ts";
import { DEFAULT_TENANT } from "../../core/credential/credential.ts";
import { LIMITS } from "../../core/limits.ts";
import { DAY_MS, HOUR_MS, toMs } from "../../core/time.ts";
import { durationInWords } from "../../core/words/numbers.ts";
import { api } from "../data/api.ts";
import { submitted, useAction } from "../data/use-action.ts";
import { useRead } from "../data/use-read.ts";
import { GrantPicker } from "../parts/grant-picker.tsx";
import { Card, Empty, Facts, Heading, Loaded, Problem } from "../parts/layout.tsx";
import { PolicyInWords } from "../parts/policy.tsx";
import { Signed } from "../parts/signed.tsx";
import { hrefWith, navigate, usePlace } from "../router.tsx";
import { useSession } from "../session.ts";

const NEVER = Number.POSITIVE_INFINITY;
const LIVES_MS = [HOUR_MS, DAY_MS, 7 * DAY_MS, 30 * DAY_MS, 90 * DAY_MS, 365 * DAY_MS];
/** Any other role is reached from its own page. */
const OFFERED_ROLES = LIMITS.pageSize;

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

function Form({ onSigned }: { onSigned(signed: SignCredentialResponse): void }): VNode {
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
  const { busy, error, run } = useAction();

  const role = roleId ? chosen.value?.role : null;
  const longestMs = toMs(role?.maxTtl) || NEVER;
  const lifeMs = Math.min(draft.lifeMs, longestMs);
  const policy = draftPolicy(draft, roleId !== "");
  const tenant = role
    ? tenants.find(({ id }) => id === role.tenant)
    : (tenants.find(({ id }) => id === (draft.tenant || DEFAULT_TENANT)) ?? tenants[0]);
  const roleIds = new Set([...(roles.value?.roles.map(({ id }) => id) ?? []), roleId].filter(Boolean));

  async function sign(name = ""): Promise<void> {
    if (role === undefined || !listed.value) throw new Error("The preview has not loaded, so nothing was signed.");
    if (!roleId && policy.grants.length === 0) throw new Error("Choose a role, or at least one grant.");
    const ttl = lifeMs === NEVER ? undefined : durationFromMs(lifeMs);
    onSigned(
      await api.credentials.signCredential({ name, role: roleId, tenant: roleId ? "" : tenant?.id, policy, ttl }),
    );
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
          <Loaded read={listed}>{() => <Problem error={error} />}</Loaded>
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

export function Sign(): VNode {
  const [signed, setSigned] = useState<SignCredentialResponse>();
  const maySign = useSession().may("SignCredential");
  if (signed) return <Signed signed={signed} />;
  return (
    <>
      <Heading title="Sign a credential" about="Give it only what its program needs." />
      {maySign ? (
        <Form onSigned={setSigned} />
      ) : (
        <Empty>Signing needs admin access. Ask an admin for a credential.</Empty>
      )}
    </>
  );
}
