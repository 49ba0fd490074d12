import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { errorMessage, wasAnswered } from "../data/errors.ts";
import { queryClient } from "../data/refresh.ts";
import { Message } from "./layout.tsx";
import { Time } from "./values.tsx";

/** Says how old the screen is, while some of it cannot be read again. */
export function StaleNotice(): VNode | null {
  const cache = queryClient.getQueryCache();
  const [, redraw] = useState({});
  useEffect(() => cache.subscribe(() => redraw({})), []);
  const [oldest] = cache
    .findAll({ type: "active" })
    .map(({ state }) => state)
    .filter(({ data, error }) => data && error && !wasAnswered(error))
    .sort((one, other) => one.dataUpdatedAt - other.dataUpdatedAt);
  if (!oldest) return null;
  return (
    <div class="notice red stale" role="alert">
      <Message text={errorMessage(oldest.error)} /> This page may be out of date: it was last read on{" "}
      <Time of={timestampFromMs(oldest.dataUpdatedAt)} exact />, and keeps trying.
    </div>
  );
}
