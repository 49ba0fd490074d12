import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { grantInWords } from "../../core/policy/wording.ts";
import { count } from "../../core/words/numbers.ts";
import { type GrantInfo, listGrants } from "../data/api.ts";
import { useRead } from "../data/use-read.ts";
import { Loaded } from "./layout.tsx";
import { Badge, capitalized } from "./values.tsx";

const SHOWN = 12;
const COMMON = [
  "customers:read",
  "charges:read",
  "refunds:create",
  "payment_intents:write",
  "checkout.sessions:create",
  "subscriptions:read",
  "invoices:read",
];

/** Those that have every word, the plainest resource first. */
function matching(all: readonly GrantInfo[], typed: string): GrantInfo[] {
  const words = typed.toLowerCase().split(/\s+/);
  const searchText = ({ name, route }: GrantInfo): string =>
    `${name} ${grantInWords(name)} ${route ?? ""}`.toLowerCase();
  const matchRank = ({ name }: GrantInfo): number =>
    (words.some((word) => name.startsWith(word)) ? 0 : 100) + name.indexOf(":");
  return all
    .filter((grant) => words.every((word) => searchText(grant).includes(word)))
    .sort((a, b) => matchRank(a) - matchRank(b) || a.name.localeCompare(b.name));
}

export function GrantPicker({
  chosen,
  onChange,
}: {
  chosen: readonly string[];
  onChange(grants: string[]): void;
}): VNode {
  const [typed, setTyped] = useState("");
  const toggle = (name: string): void =>
    onChange(chosen.includes(name) ? chosen.filter((each) => each !== name) : [...chosen, name]);
  return (
    <>
      <label class="field">
        Search the grants
        <input
          type="search"
          autocomplete="off"
          placeholder="refunds, or /v1/invoices"
          onInput={({ currentTarget }) => setTyped(currentTarget.value.trim())}
        />
      </label>
      <Loaded read={useRead(listGrants, {}, { once: true })}>
        {(all) => {
          const found = typed ? matching(all, typed) : all.filter(({ name }) => COMMON.includes(name));
          const shown = found.slice(0, SHOWN);
          // What was chosen under another search stays in reach.
          const others = all.filter((grant) => chosen.includes(grant.name) && !shown.includes(grant));
          return (
            <div class="picker">
              {[...shown, ...others].map(({ name, route, operations, sensitive }) => (
                <label key={name} class="check">
                  <input type="checkbox" checked={chosen.includes(name)} onChange={() => toggle(name)} />
                  <span>
                    {capitalized(grantInWords(name))} {sensitive && <Badge style="yellow">Sensitive</Badge>}
                    <span class="muted small line">
                      <code>{name}</code> · {route ?? count(operations, "operation")}
                    </span>
                  </span>
                </label>
              ))}
              <p class="muted small" role="status">
                {found.length === 0 && "No grant matches. Try a resource's name, as in Stripe's API reference."}
                {found.length > SHOWN && `${found.length - SHOWN} more match. Add a word to narrow the search.`}
              </p>
            </div>
          );
        }}
      </Loaded>
    </>
  );
}
