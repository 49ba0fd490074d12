import { type Timestamp, timestampDate, timestampFromMs } from "@bufbuild/protobuf/wkt";
import type { VNode } from "preact";
import type { ActivityEntry, ListActivityResponse } from "../../../gen/stripeproxy/v1/activity_service_pb.ts";
import { entryIdIn } from "../../core/activity/entry.ts";
import { grantInWords } from "../../core/policy/wording.ts";
import { amountInWords, detailInWords, lossInWords, missingHistory, resultInWords } from "../../core/words/activity.ts";
import { api } from "../data/api.ts";
import { usePage } from "../data/use-page.ts";
import { type Source, useRead } from "../data/use-read.ts";
import { Heading, Notice } from "../parts/layout.tsx";
import { PagedTable } from "../parts/paged-table.tsx";
import { ChoiceFilter, Filter, Search, TimeFilter } from "../parts/search.tsx";
import { Badge, CredentialLink, capitalized, IdLink, RoleLink, StripeLink, Text, Time } from "../parts/values.tsx";
import { Link, type Query, toHref, usePlace } from "../router.tsx";

const SHOWN_IDS = 3;

function parseTime(text: string | undefined): Timestamp | undefined {
  if (!text) return undefined;
  if (Number.isNaN(Date.parse(text))) throw new Error("The address has a time that cannot be read. Search again.");
  return timestampFromMs(Date.parse(text));
}

const timeRange = ({ from, to }: Query): { startTime?: Timestamp; endTime?: Timestamp } => ({
  startTime: parseTime(from),
  endTime: parseTime(to),
});
/** A time that cannot be read fails the read, which the page then says. */
const searchActivity: Source<{ pageSize?: number; [filter: string]: unknown }, ListActivityResponse> = async (
  { from, to, ...filters },
  options,
) => api.activity.listActivity({ ...filters, ...timeRange({ from, to } as Query) }, options);
const inUtc = (local: string | undefined): string | undefined => local && new Date(local).toJSON();

function Who({ entry: { type, actor, credentialId, credentialName, role } }: { entry: ActivityEntry }): VNode {
  if (!actor.startsWith("cred_")) return <>{actor}</>;
  return (
    <>
      <CredentialLink id={actor} name={actor === credentialId ? credentialName : ""} />
      {type === "request" && role && (
        <p class="muted small">
          role <RoleLink id={role} />
        </p>
      )}
    </>
  );
}

/** `Create refunds` for `refunds:create`, and `Sign credential` for `SignCredential`. */
const operationInWords = (operation: string): string =>
  capitalized(
    operation.includes(":")
      ? grantInWords(operation)
      : (operation || "several operations").replace(/\B[A-Z]/g, " $&").toLowerCase(),
  );

function What({ entry, searched }: { entry: ActivityEntry; searched?: string }): VNode {
  const { type, operation, credentialId, credentialName, role, tenant, subject, account, approvalId, gapStartTime } =
    entry;
  if (type === "gap")
    return (
      <>
        <Text of={capitalized(lossInWords(entry))} />
        {gapStartTime && (
          <>
            , since <Time of={gapStartTime} exact />
          </>
        )}
        .
      </>
    );
  // What the answer only mentions is shown where it is the reason that the entry was found.
  const ids = [...new Set([...entry.relatedIds.filter((id) => id === searched), ...entry.objectIds])];
  const about = credentialId ? (
    <CredentialLink id={credentialId} name={credentialName} />
  ) : role ? (
    <RoleLink id={role} />
  ) : (
    tenant
  );
  return (
    <>
      <p title={operation}>{operationInWords(operation)}</p>
      <p class="ids small">
        {type === "admin" && (subject ? <Text of={subject} /> : !approvalId && about)}
        {ids.slice(0, SHOWN_IDS).map((id) => (
          <IdLink key={id} id={id} />
        ))}
        {ids.length > SHOWN_IDS && (
          <span class="muted" title={ids.slice(SHOWN_IDS).join(" ")}>
            and {ids.length - SHOWN_IDS} more
          </span>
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
      {detailInWords(entry).map((line) => (
        <p key={line} class="muted small">
          <Text of={line} />
        </p>
      ))}
    </>
  );
}

function Result({ entry }: { entry: ActivityEntry }): VNode {
  const { text, style } = entry.type === "gap" ? { text: "gap", style: "red" as const } : resultInWords(entry);
  const [verdict = "", reason] = text.split(": ");
  return (
    <>
      <Badge style={style}>{verdict === "ok" ? "OK" : capitalized(verdict)}</Badge>
      <p class="muted small">{reason}</p>
    </>
  );
}

/** Warns if entries from the searched time were lost or are no longer kept. No filter would show that. */
function MissingEntries({ query }: { query: Query }): VNode | null {
  const { from, to, verdict } = query;
  const { value: gaps } = useRead(searchActivity, { type: "gap", pageSize: 1, from, to });
  if (!gaps) return null;
  const tooOld = missingHistory({ ...timeRange(query), verdict }, gaps, (time) => timestampDate(time).toLocaleString());
  return (
    <>
      {tooOld && <Notice style="yellow">{tooOld}</Notice>}
      {gaps.entries.length > 0 && (
        <Notice style="yellow">
          Some entries from this time were lost, so this list may be incomplete. The audit log has them.{" "}
          <Link href={toHref("activity", { type: "gap", from, to })}>See the gaps</Link>.
        </Notice>
      )}
    </>
  );
}

export function Activity(): VNode {
  const { page: _, ...query } = usePlace().query;
  const { q: objectId, role, actor, operation, verdict, type } = query;
  const filters = { objectId, role, actor, operation, verdict, type, from: query.from, to: query.to };
  const page = usePage(searchActivity, "entries", filters);
  const tenants = useRead(api.tenants.listTenants, {}).value?.tenants;
  const isLive = (tenant: string): boolean | undefined => {
    const mode = tenants?.find(({ id }) => id === tenant)?.mode;
    return mode ? mode === "live" : undefined;
  };
  const isFiltered = Object.keys(query).length > 0;

  return (
    <>
      <Heading title="Activity" about="Writes, refusals and admin changes. Reads are in each credential's usage." />
      <Search
        label="Search by id"
        placeholder="Any id: ch_…, cus_…, req_…, cred_…"
        hrefFor={(fields) => toHref("activity", { ...fields, from: inUtc(fields.from), to: inUtc(fields.to) })}
      >
        <ChoiceFilter label="Result" name="verdict" choices={{ "": "Any", allowed: "Allowed", refused: "Refused" }} />
        <ChoiceFilter
          label="Kind"
          name="type"
          choices={{
            "": "Any",
            request: "Requests",
            admin: "Admin changes",
            approval: "Ends of held requests",
            gap: "Gaps",
          }}
        />
        <Filter label="Role" name="role" />
        <Filter label="Operator" name="actor" />
        <Filter label="Operation" name="operation" placeholder="refunds:write" />
        <TimeFilter label="From" name="from" />
        <TimeFilter label="To" name="to" />
      </Search>
      {isFiltered && type !== "gap" && <MissingEntries query={query} />}
      <div class="card">
        <PagedTable
          page={page}
          empty={
            isFiltered ? (
              <>
                Nothing matches. Reads, and entries that are too old to be kept, are in the audit log.{" "}
                <Link href={toHref("activity")}>Clear the search</Link>.
              </>
            ) : (
              <>
                There is no recent activity. <Link href={toHref("credentials")}>Sign a credential</Link> and send a
                write through the proxy.
              </>
            )
          }
          rowKey={({ id }) => id}
          widthRem={57}
          columns={[
            ["Time", ({ time }) => <Time of={time} exact="stacked" />, "tight"],
            [
              "Who",
              (entry) =>
                entry.actor && (
                  <>
                    <Who entry={entry} />
                    <p class="muted small">
                      <Text of={entry.clientIp} />
                    </p>
                  </>
                ),
            ],
            ["What", (entry) => <What entry={entry} searched={objectId} />],
            ["Amount", amountInWords, "number"],
            ["Result", (entry) => <Result entry={entry} />, "tight"],
            [
              "At Stripe",
              ({ requestId, tenant, account }) =>
                requestId &&
                !entryIdIn(requestId) && <StripeLink requestId={requestId} live={isLive(tenant)} account={account} />,
              "tight",
            ],
          ]}
        />
      </div>
    </>
  );
}
