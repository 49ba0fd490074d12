// The cells of one entry of activity.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { ActivityEntry } from "../../../../gen/stripeproxy/v1/activity_service_pb.ts";
import { entryIdIn } from "../../../core/activity/entry.ts";
import { grantInWords } from "../../../core/policy/wording.ts";
import { amountInWords, detailInWords, idsToShow, lossInWords, resultInWords } from "../../../core/words/activity.ts";
import { adminCallInWords } from "../../../core/words/admin-calls.ts";
import { Link, toHref, usePlace } from "../../router.tsx";
import {
  Badge,
  CredentialLink,
  capitalized,
  IdLink,
  localTime,
  RoleLink,
  StripeLink,
  Text,
  withLocalTimes,
} from "../values.tsx";

const SHOWN_IDS = 3;

interface Props {
  entry: ActivityEntry;
}

export const Who = ({ entry: { type, actor, credentialId, credentialName, role, clientIp } }: Props): VNode => (
  <>
    {actor.startsWith("cred_") ? (
      <CredentialLink id={actor} name={actor === credentialId ? credentialName : ""} />
    ) : (
      <Text of={actor} />
    )}
    <p class="muted small">
      {type !== "admin" && role && (
        <span class="line">
          role <RoleLink id={role} />
        </span>
      )}
      <Text of={clientIp} />
    </p>
  </>
);

function operationInWords(entry: ActivityEntry): string {
  if (entry.type === "admin") return adminCallInWords(entry);
  if (entry.operation.includes(":")) return grantInWords(entry.operation);
  return entry.operation ? "unrecognized request" : "several operations";
}

function AdminSubject({ entry: { subject, credentialId, credentialName, role, tenant } }: Props): VNode {
  if (subject) return <Text of={subject} />;
  if (credentialId) return <CredentialLink id={credentialId} name={credentialName} />;
  return role ? <RoleLink id={role} /> : <Text of={tenant} />;
}

function Subjects({ entry }: Props): VNode {
  const { type, account, approvalId } = entry;
  const ids = idsToShow(entry, usePlace().query.q);
  const [shown, setShown] = useState(SHOWN_IDS);
  return (
    <p class="ids small">
      {type === "admin" && !approvalId && <AdminSubject entry={entry} />}
      {ids.slice(0, shown).map((id) => (
        <IdLink key={id} id={id} />
      ))}
      {ids.length > shown && (
        <button type="button" class="plain" onClick={() => setShown(Number.POSITIVE_INFINITY)}>
          and {ids.length - shown} more
        </button>
      )}
      {account && (
        <span>
          as <IdLink id={account} />
        </span>
      )}
      {approvalId && (
        <Link href={toHref(`approvals/${approvalId}`)}>
          <code>{approvalId}</code>
        </Link>
      )}
    </p>
  );
}

export function What({ entry }: Props): VNode {
  const { type, operation, gapStartTime } = entry;
  if (type === "gap")
    return (
      <Text of={`${capitalized(lossInWords(entry))}${gapStartTime ? `, since ${localTime(gapStartTime)}` : ""}.`} />
    );
  return (
    <>
      <p title={operation}>{capitalized(operationInWords(entry))}</p>
      <Subjects entry={entry} />
      {detailInWords(entry).map((line, index) => (
        <p key={index} class="muted small">
          <Text of={withLocalTimes(line)} />
        </p>
      ))}
    </>
  );
}

/** What follows a figure without a currency goes under it, which keeps the column narrow. */
export function Amount({ entry }: Props): VNode {
  const [figure, ...rest] = amountInWords(entry).split(/ (?=if |or )/);
  return (
    <>
      {figure}
      {rest.map((words) => (
        <p key={words} class="muted small">
          {words}
        </p>
      ))}
    </>
  );
}

export function Result({ entry, live }: Props & { live?: boolean }): VNode {
  if (entry.type === "gap") return <Badge style="red">Gap</Badge>;
  const { text, style } = resultInWords(entry);
  const { requestId, account } = entry;
  return (
    <>
      <Badge style={style}>{text === "ok" ? "OK" : capitalized(text)}</Badge>
      {entry.count > 1 && <p class="muted small">{entry.count.toLocaleString()} times</p>}
      {requestId && !entryIdIn(requestId) && (
        <p class="small">
          <StripeLink requestId={requestId} live={live} account={account} />
        </p>
      )}
    </>
  );
}
