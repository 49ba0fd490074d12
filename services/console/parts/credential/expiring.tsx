import { durationFromMs } from "@bufbuild/protobuf/wkt";
import type { VNode } from "preact";
import { DAY_MS, SOON_MS } from "../../../core/time.ts";
import { durationInWords } from "../../../core/words/numbers.ts";
import { api } from "../../data/api.ts";
import { useRead } from "../../data/use-read.ts";
import { Link, toHref } from "../../router.tsx";
import { Card, Problem } from "../layout.tsx";
import { Table } from "../table.tsx";
import { CredentialLink, Time } from "../values.tsx";

const SOON = { expiresWithin: durationFromMs(SOON_MS), pageSize: 200 };
const SHOWN = 5;

/** It takes no room while none does. */
export function ExpiringSoon(): VNode | null {
  const { value, error } = useRead(api.credentials.listCredentials, SOON);
  if (!value?.credentials.length && !value?.nextPageToken)
    return <Problem error={error && `Credentials that expire soon could not be listed. ${error}`} />;
  const { credentials, nextPageToken } = value;
  // The list ends with those that were signed longest ago, which are the likeliest to be forgotten.
  const shown = credentials.slice(-SHOWN).sort((a, b) => Number(a.expireTime?.seconds) - Number(b.expireTime?.seconds));
  const all = toHref("credentials", { expires: `${SOON_MS / DAY_MS}d` });
  return (
    <Card title="Expiring soon" aside={<Link href={all}>Show all {!nextPageToken && credentials.length}</Link>}>
      <p class="muted">
        These credentials expire within {durationInWords(SOON_MS)}. Sign a new one for each program that still needs it.
      </p>
      <Table
        items={shown}
        widthRem={28}
        rowKey={({ id }) => id}
        columns={[
          ["Credential", ({ id, name }) => <CredentialLink id={id} name={name} />],
          ["Last used", ({ lastUsedTime }) => <Time of={lastUsedTime} absent="never" />, "tight"],
          ["Expires", ({ expireTime }) => <Time of={expireTime} />, "tight"],
        ]}
      />
    </Card>
  );
}
