import type { VNode } from "preact";
import { grantInWords } from "../../../core/policy/wording.ts";
import { ADMIN_CALLS } from "../../../core/words/admin-calls.ts";
import { api, listGrants } from "../../data/api.ts";
import { useRead } from "../../data/use-read.ts";
import { usePlace } from "../../router.tsx";
import { ChoiceFilter, Filter, OFFERED, RoleFilter, Search, TimeFilter } from "../search.tsx";
import { BETWEEN, RECENT, searchHref } from "./query.ts";

const RESULTS = { "": "Any", allowed: "Proxy allowed", held: "Held for approval", refused: "Proxy refused" };
const TYPES = {
  "": "Any",
  request: "Requests",
  admin: "Admin changes",
  approval: "Ends of held requests",
  gap: "Gaps",
};
const TIMES = {
  "": "Any",
  ...Object.fromEntries(RECENT.map(({ name, label }) => [name, label])),
  [BETWEEN]: "Between…",
};

function OperatorFilter(): VNode {
  const operators = useRead(api.operators.listOperators, OFFERED, { once: true }).value?.operators ?? [];
  return <Filter label="Operator" name="actor" offers={[["admin"], ...operators.map(({ name }) => [name] as const)]} />;
}

function OperationFilter(): VNode {
  const grants = useRead(listGrants, {}, { once: true }).value ?? [];
  const offers = [...grants.map(({ name }) => [name, grantInWords(name)] as const), ...Object.entries(ADMIN_CALLS)];
  return <Filter label="Operation" name="operation" offers={offers} />;
}

export function ActivitySearch(): VNode {
  const { from, to, time = from || to ? BETWEEN : "" } = usePlace().query;
  return (
    <Search label="Search by id" placeholder="An id or a Dashboard link" hrefFor={searchHref}>
      <ChoiceFilter label="Result" name="verdict" choices={RESULTS} />
      <ChoiceFilter label="Kind" name="type" choices={TYPES} />
      <RoleFilter />
      <OperatorFilter />
      <OperationFilter />
      <ChoiceFilter label="Time" name="time" choices={TIMES} chosen={time === BETWEEN ? time : undefined} />
      {time === BETWEEN && (
        <div class="filters">
          <TimeFilter label="From" name="from" />
          <TimeFilter label="To" name="to" />
        </div>
      )}
    </Search>
  );
}
