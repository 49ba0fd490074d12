// What keeps a reader from taking a short or empty list for all that happened.
import type { VNode } from "preact";
import type { SearchNote } from "../../../../gen/stripeproxy/v1/activity_service_pb.ts";
import { blindSpotsInWords, missInWords, missingHistory, rangeInWords } from "../../../core/words/search.ts";
import { useRead } from "../../data/use-read.ts";
import { hrefWith, Link, toHref, usePlace } from "../../router.tsx";
import { Notice } from "../layout.tsx";
import { capitalized, localTime, Text } from "../values.tsx";
import { type Found, findActivity } from "./query.ts";

function Note({ note: { text, filter, suggestions } }: { note: SearchNote }): VNode {
  // A name that was typed as an id moves to its own filter.
  const { query } = usePlace();
  const change = (value: string): string =>
    hrefWith({ page: "", q: query[filter] ? query.q : "", [filter === "object_id" ? "q" : filter]: value });
  return (
    <Notice style="yellow">
      <Text of={text} />
      {suggestions.map((value, index) => (
        <span key={value}>
          {index === 0 ? " Try " : " or "}
          <Link href={change(value)}>{value}</Link>
          {index === suggestions.length - 1 && "."}
        </span>
      ))}
    </Notice>
  );
}

/** No filter would show that entries were lost. */
function Gaps(): VNode | null {
  const { time, from, to } = usePlace().query;
  const query = { type: "gap", time, from, to };
  return useRead(findActivity, { query, pageSize: 1 }).value?.entries[0] ? (
    <Notice style="yellow">
      Some entries from this time were lost, so this list may be incomplete. The audit log has them.{" "}
      <Link href={toHref("activity", query)}>See the gaps</Link>.
    </Notice>
  ) : null;
}

export function Caveats({ found }: { found: Found }): VNode {
  const tooOld = missingHistory(found.searched, found, localTime);
  return (
    <>
      {found.notes.map((note) => (
        <Note key={note.text} note={note} />
      ))}
      {tooOld && <Notice style="yellow">{tooOld}</Notice>}
      {found.searched.type !== "gap" && <Gaps />}
    </>
  );
}

export const NothingFound = ({ found }: { found: Found }): VNode => (
  <>
    <strong class="line">
      <Text of={missInWords(found.searched)} />
    </strong>{" "}
    {capitalized(rangeInWords(found.searched, found, localTime))} {blindSpotsInWords(found.searched)}{" "}
    <Link href={toHref("activity")}>Clear the search</Link>.
  </>
);
