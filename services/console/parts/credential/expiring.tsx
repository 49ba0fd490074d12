import { durationFromMs, timestampMs } from "@bufbuild/protobuf/wkt";
import type { VNode } from "preact";
import type { CredentialInfo } from "../../../../gen/stripeproxy/v1/credential_service_pb.ts";
import { DAY_MS, SOON_MS } from "../../../core/time.ts";
import { SIGN_ANEW } from "../../../core/words/credentials.ts";
import { durationInWords } from "../../../core/words/numbers.ts";
import { api } from "../../data/api.ts";
import { useRead } from "../../data/use-read.ts";
import { Link, toHref } from "../../router.tsx";
import { Card, Problem } from "../layout.tsx";
import { Table } from "../table.tsx";
import { CredentialLink, Time } from "../values.tsx";

const SOON = { expiresWithin: durationFromMs(SOON_MS), pageSize: 200 };
const SHOWN = 5;

const expiryMs = ({ expireTime }: CredentialInfo): number => (expireTime ? timestampMs(expireTime) : 0);

/** Whoever signed it knew that it would end soon, so it gives way to those that may have been forgotten. */
const wasShortLived = (info: CredentialInfo): boolean =>
  info.createTime !== undefined && expiryMs(info) - timestampMs(info.createTime) <= SOON_MS;

/** It takes no room while none does. */
export function ExpiringSoon(): VNode | null {
  const { value, error } = useRead(api.credentials.listCredentials, SOON);
  if (!value?.credentials.length && !value?.nextPageToken)
    return <Problem error={error && `Credentials that expire soon could not be listed. ${error}`} />;
  const { credentials, nextPageToken } = value;
  const shown = credentials
    .toSorted((a, b) => Number(wasShortLived(a)) - Number(wasShortLived(b)) || expiryMs(a) - expiryMs(b))
    .slice(0, SHOWN)
    .sort((a, b) => expiryMs(a) - expiryMs(b));
  const all = toHref("credentials", { expires: `${SOON_MS / DAY_MS}d` });
  return (
    <Card title="Expiring soon" aside={<Link href={all}>Show all {!nextPageToken && credentials.length}</Link>}>
      <p class="muted">
        These credentials{(nextPageToken || credentials.length > SHOWN) && ", among others,"} expire within{" "}
        {durationInWords(SOON_MS)}. {SIGN_ANEW}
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
