import type { ComponentChildren, VNode } from "preact";
import { type CredentialInfo, CredentialState } from "../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { stateInWords } from "../../core/words/credentials.ts";
import type { PageRead } from "../data/use-page.ts";
import { PagedTable } from "./paged-table.tsx";
import { Badge, CredentialLink, RoleLink, type Style, Time } from "./values.tsx";

const SHOWN_GRANTS = 2;

const STYLES: Partial<Record<CredentialState, Style>> = {
  [CredentialState.ACTIVE]: "green",
  [CredentialState.PAUSED]: "yellow",
  [CredentialState.REVOKED]: "red",
};

export const CredentialBadge = ({ state }: { state: CredentialState }): VNode => (
  <Badge style={STYLES[state] ?? "grey"}>{stateInWords(state)}</Badge>
);

export const BriefGrants = ({ names = [] }: { names?: readonly string[] }): VNode => (
  <>
    <code>{names.slice(0, SHOWN_GRANTS).join(", ")}</code>
    {names.length > SHOWN_GRANTS && <span class="muted"> and {names.length - SHOWN_GRANTS} more</span>}
  </>
);

export const CredentialTable = (props: { page: PageRead<CredentialInfo>; empty: ComponentChildren }): VNode => (
  <PagedTable
    {...props}
    rowKey={({ id }) => id}
    columns={[
      ["Credential", ({ id, name }) => <CredentialLink id={id} name={name} />],
      ["State", ({ state }) => <CredentialBadge state={state} />, "tight"],
      [
        "Role or grants",
        ({ role, policy }) => (role ? <RoleLink id={role} /> : <BriefGrants names={policy?.grants} />),
      ],
      ["Last used", ({ lastUsedTime }) => <Time of={lastUsedTime} absent="never" />, "tight"],
      [
        "Expires",
        ({ state, expireTime }) => state !== CredentialState.REVOKED && <Time of={expireTime} absent="never" />,
        "tight",
      ],
    ]}
  />
);
