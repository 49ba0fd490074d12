// Single values: times, states, links to things, and text that strangers wrote.
import { type Timestamp, timestampDate } from "@bufbuild/protobuf/wkt";
import type { ComponentChildren, VNode } from "preact";
import { printable, spelledOut } from "../../core/text.ts";
import { capitalized, withTimes } from "../../core/words/messages.ts";
import { fromNowInWords } from "../../core/words/numbers.ts";
import { Link, toHref } from "../router.tsx";

export type Style = "green" | "yellow" | "red" | "grey";

const LOCAL = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });
const TIME = new Intl.DateTimeFormat(undefined, { timeStyle: "medium" });
const DATE = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });

export { capitalized };

export const localTime = (time: Timestamp): string => LOCAL.format(timestampDate(time));

/** For a sentence that the server wrote. */
export const withLocalTimes = (text: string): string => withTimes(text, (time) => LOCAL.format(time));

/** In the browser's time zone. Whichever form is not shown is in the tooltip. */
export function Time({
  of,
  exact,
  absent = "",
}: {
  of?: Timestamp;
  exact?: boolean | "stacked";
  absent?: string;
}): VNode {
  if (!of) return <span class="muted">{absent}</span>;
  const date = timestampDate(of);
  const [local, relative] = [localTime(of), fromNowInWords(date.getTime() - Date.now())];
  return (
    <time dateTime={date.toISOString()} title={exact ? relative : local}>
      {exact === "stacked" ? (
        <>
          {TIME.format(date)} <span class="muted small line">{DATE.format(date)}</span>
        </>
      ) : exact ? (
        local
      ) : (
        relative
      )}
    </time>
  );
}

export const Badge = ({ style, children }: { style: Style; children: ComponentChildren }): VNode => (
  <span class={`badge ${style}`}>{children}</span>
);

/** Emoji and some scripts need these, between or after characters of their own. */
const JOINER = /((?<=[^\0-\u024f])(?:\u200c|\u200d|\ufe0f))/;

/** A stranger's text, which can neither break its line, hide a part of itself, nor turn the text around it. */
export const Text = ({ of }: { of: string }): VNode => (
  <bdi>
    {of
      .split(JOINER)
      .map((piece, index) => (index % 2 === 1 ? piece : spelledOut(piece)))
      .join("")}
  </bdi>
);

export const RoleLink = ({ id }: { id: string }): VNode => <Link href={toHref(`roles/${id}`)}>{id}</Link>;

/** A name is the signer's choice and need not be unique, so the id always stands with it. */
export const CredentialLink = ({ id, name }: { id: string; name?: string }): VNode => (
  <Link class="credential" href={toHref(`credentials/${id}`)}>
    {name && <Text of={name} />} <code>{id}</code>
  </Link>
);

/** Any other id, which leads to all activity about it. */
export const IdLink = ({ id }: { id: string }): VNode => (
  <Link href={toHref("activity", { q: id })}>
    <code>{printable(id)}</code>
  </Link>
);

export function StripeLink({
  requestId,
  live,
  account = "",
}: {
  requestId: string;
  live?: boolean;
  account?: string;
}): VNode {
  // Without the tenant's mode, the link could lead to the wrong log.
  if (live === undefined || !/^req_\w+$/.test(requestId)) return <code>{printable(requestId)}</code>;
  const path = [/acct_\w+$/.exec(account)?.[0], !live && "test", "logs", requestId].filter(Boolean).join("/");
  return (
    <a
      href={`https://dashboard.stripe.com/${path}`}
      target="_blank"
      rel="noreferrer"
      title="Open in Stripe's Dashboard"
    >
      <code>{requestId}</code>
      <span aria-hidden="true">&nbsp;↗</span>
    </a>
  );
}
