import type { VNode } from "preact";
import { api } from "../data/api.ts";
import { usePage } from "../data/use-page.ts";
import { useRead } from "../data/use-read.ts";
import { Caveats, NothingFound } from "../parts/activity/caveats.tsx";
import { Amount, Result, What, Who } from "../parts/activity/cells.tsx";
import { ActivitySearch } from "../parts/activity/filters.tsx";
import { findActivity } from "../parts/activity/query.ts";
import { Heading } from "../parts/layout.tsx";
import { PagedTable } from "../parts/paged-table.tsx";
import { Time } from "../parts/values.tsx";
import { Link, toHref, usePlace } from "../router.tsx";

const NothingYet = (): VNode => (
  <>
    There is no recent activity. <Link href={toHref("credentials")}>Sign a credential</Link> and send a write through
    the proxy.
  </>
);

export function Activity(): VNode {
  const { page: _, ...query } = usePlace().query;
  const page = usePage(findActivity, "entries", { query });
  const found = Object.keys(query).length > 0 ? page.value?.response : undefined;
  const tenants = useRead(api.tenants.listTenants, {}).value?.tenants;
  const isLive = (tenant: string): boolean | undefined => {
    const mode = tenants?.find(({ id }) => id === tenant)?.mode;
    return mode ? mode === "live" : undefined;
  };
  return (
    <>
      <Heading
        title="Activity"
        about="Writes, holds, refusals and admin changes. Reads are in each credential's usage."
      />
      <ActivitySearch />
      {found && <Caveats found={found} />}
      <div class="card">
        <PagedTable
          page={page}
          empty={found ? <NothingFound found={found} /> : <NothingYet />}
          rowKey={({ id }) => id}
          widthRem={52}
          columns={[
            ["Time", ({ time }) => <Time of={time} exact="stacked" />, "tight"],
            ["Who", (entry) => entry.actor && <Who entry={entry} />],
            ["What", (entry) => <What entry={entry} />],
            ["Amount", (entry) => entry.amount !== undefined && <Amount entry={entry} />, "number"],
            ["Result", (entry) => <Result entry={entry} live={isLive(entry.tenant)} />, "tight"],
          ]}
        />
      </div>
    </>
  );
}
