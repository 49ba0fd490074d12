// The URL holds all that says which view is shown, so every view can be linked to and reloaded.
import type { ComponentChildren, VNode } from "preact";
import { useEffect, useState } from "preact/hooks";

/** The console's folder, which a load balancer may have moved from /console/. */
export const BASE = new URL("..", import.meta.url);

export type Query = Record<string, string | undefined>;

export interface Place {
  /** Below the console's folder, as in `["roles", "support"]`. */
  path: string[];
  query: Query;
}

/** Ids are safe in a path as they are, so nothing is decoded. */
const placeNow = (): Place => ({
  path: location.pathname.slice(BASE.pathname.length).split("/").filter(Boolean),
  query: Object.fromEntries(new URLSearchParams(location.search)),
});

export function toHref(path: string, query: Query = {}): string {
  const search = String(
    new URLSearchParams(Object.entries(query).filter((pair): pair is [string, string] => !!pair[1])),
  );
  return BASE.pathname + path.split("/").map(encodeURIComponent).join("/") + (search && `?${search}`);
}

/** This view, with some of its query changed. */
export function hrefWith(changes: Query): string {
  const { path, query } = placeNow();
  return toHref(path.join("/"), { ...query, ...changes });
}

export function navigate(href: string, state: object | null = null): void {
  if (href !== location.pathname + location.search) history.pushState(state, "", href);
  dispatchEvent(new PopStateEvent("popstate"));
}

export function usePlace(): Place {
  const [, setHref] = useState(location.href);
  useEffect(() => {
    const update = (): void => setHref(location.href);
    addEventListener("popstate", update);
    return () => removeEventListener("popstate", update);
  }, []);
  return placeNow();
}

interface LinkProps {
  href: string;
  class?: string;
  current?: boolean;
  /** For the history's entry. */
  state?: object;
  children: ComponentChildren;
}

export function Link({ href, current, state, ...rest }: LinkProps): VNode {
  function follow(event: MouseEvent): void {
    if (event.button !== 0 || event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    navigate(href, state);
  }
  return <a href={href} aria-current={current ? "page" : undefined} onClick={follow} {...rest} />;
}
