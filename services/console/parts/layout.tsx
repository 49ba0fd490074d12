// The pieces that every page is laid out with.
import type { ComponentChildren, VNode } from "preact";
import type { Read } from "../data/use-read.ts";
import { BASE, hrefWith, Link, usePlace } from "../router.tsx";
import { capitalized, Text, withLocalTimes } from "./values.tsx";

interface Parent {
  children?: ComponentChildren;
}

export const Brand = (): VNode => (
  <p class="brand">
    <img src={new URL("assets/icon.svg", BASE).href} alt="" width="24" height="24" /> stripe-proxy
  </p>
);

/** Its children are the page's actions. */
export const Heading = ({
  title,
  about,
  children,
}: Parent & Record<"title", ComponentChildren> & { about?: ComponentChildren }): VNode => (
  <div class="heading">
    <div>
      <h1>{title}</h1>
      {about && <p class="muted">{about}</p>}
    </div>
    <div class="actions">{children}</div>
  </div>
);

export const Card = ({ title, aside, children }: Parent & { title: string; aside?: ComponentChildren }): VNode => (
  <section class="card">
    <div class="card-top">
      <h2>{title}</h2>
      {aside}
    </div>
    {children}
  </section>
);

export const Empty = ({ children }: Parent): VNode => <p class="empty">{children}</p>;

/** The control plane puts commands between backticks, and gives times in UTC. Everything stays text. */
export const Message = ({ text }: { text: string }): VNode => (
  <>
    {text.split("`").map((piece, index) =>
      index % 2 === 1 ? (
        <code key={index}>
          <Text of={piece} />
        </code>
      ) : (
        <Text key={index} of={withLocalTimes(piece)} />
      ),
    )}
  </>
);

export const Notice = ({ style, children }: Parent & { style: "green" | "yellow" }): VNode => (
  <div class={`notice ${style}`} role="status">
    {children}
  </div>
);

export const Warnings = ({ texts }: { texts: readonly string[] }): VNode => (
  <>
    {texts.map((text) => (
      <Notice key={text} style="yellow">
        <Message text={capitalized(text)} />
      </Notice>
    ))}
  </>
);

export const Problem = ({ error, children }: Parent & { error: string | undefined }): VNode | null =>
  error ? (
    <div class="notice red" role="alert">
      <Message text={error} /> {children}
    </div>
  ) : null;

export function Loaded<Value>({
  read: { value, error },
  children,
}: {
  read: Read<Value>;
  children(value: Value): ComponentChildren;
}): ComponentChildren {
  if (error) return <Problem error={error} />;
  return value === undefined ? <p class="loading muted">Loading…</p> : children(value);
}

/** Rows without a value are left out. */
export const Facts = ({ rows }: { rows: [label: string, value: ComponentChildren][] }): VNode => (
  <dl class="facts">
    {rows
      .filter(([, value]) => value)
      .map(([label, value], index) => (
        <div key={index}>
          <dt>{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
  </dl>
);

/** The choice that the URL makes among these, or else the first. */
export function useChoice<Name extends string>(parameter: string, choices: Record<Name, unknown>): Name {
  const given = usePlace().query[parameter] ?? "";
  return (Object.hasOwn(choices, given) ? given : Object.keys(choices)[0]) as Name;
}

export function Tabs({ parameter, tabs }: { parameter: string; tabs: Record<string, { label: string }> }): VNode {
  const current = useChoice(parameter, tabs);
  return (
    <div class="tabs">
      {Object.entries(tabs).map(([name, { label }], index) => (
        <Link key={name} href={hrefWith({ [parameter]: index > 0 ? name : "", page: "" })} current={name === current}>
          {label}
        </Link>
      ))}
    </div>
  );
}
