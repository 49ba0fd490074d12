// A list's search box and filters. They live in the URL, where a secret must never go.
import type { ComponentChildren, RefObject, VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { holdsSecret, withoutClientSecret } from "../../core/text.ts";
import { MINUTE_MS } from "../../core/time.ts";
import { api } from "../data/api.ts";
import { submitted, useAction } from "../data/use-action.ts";
import { navigate, type Query, usePlace } from "../router.tsx";
import { Problem, useChoice } from "./layout.tsx";

/** As in `rk_migration`. */
const NAME_LIKE_A_KEY = /^[rps]k_(?!test_|live_)[a-z_-]+$/;

/** A pasted credential becomes its id, and a client secret its object's. Any other secret is an error. */
async function withoutSecret(given: string): Promise<string> {
  const text = withoutClientSecret(given);
  if (NAME_LIKE_A_KEY.test(text)) return text;
  return holdsSecret(text) ? ((await api.credentials.decodeCredential({ credential: text })).info?.id ?? "") : text;
}

interface Props {
  label: string;
  placeholder: string;
  hrefFor(fields: Query): string;
  children: ComponentChildren;
}

export function Search({ label, placeholder, hrefFor, children }: Props): VNode {
  const { query } = usePlace();
  const { error, run } = useAction();
  async function search(fields: Record<string, string>): Promise<void> {
    for (const [name, text] of Object.entries(fields)) fields[name] = await withoutSecret(text);
    navigate(hrefFor(fields));
  }
  return (
    <search>
      <form
        class="search"
        onSubmit={submitted((fields) => run(() => search(fields)))}
        onChange={({ target, currentTarget }) => target instanceof HTMLSelectElement && currentTarget.requestSubmit()}
      >
        <div class="search-box">
          <input
            ref={useValue<HTMLInputElement>(query.q)}
            name="q"
            type="search"
            autocomplete="off"
            aria-label={label}
            placeholder={placeholder}
          />
          <button type="submit" class="primary">
            Search
          </button>
        </div>
        <div class="filters">{children}</div>
        <Problem error={error} />
      </form>
    </search>
  );
}

/** A field takes `value` whenever that changes, as when the browser goes back, and is otherwise left to the user. */
function useValue<Element extends { value: string }>(value = ""): RefObject<Element | null> {
  const element = useRef<Element>(null);
  useLayoutEffect(() => {
    if (element.current) element.current.value = value;
  }, [value]);
  return element;
}

export function Filter({ label, name, placeholder }: { label: string; name: string; placeholder?: string }): VNode {
  return (
    <label class="field">
      {label}
      <input
        ref={useValue<HTMLInputElement>(usePlace().query[name])}
        name={name}
        autocomplete="off"
        placeholder={placeholder}
      />
    </label>
  );
}

/** The URL has the time in UTC, so that a link means the same to a colleague elsewhere. */
export function TimeFilter({ label, name }: { label: string; name: string }): VNode {
  const time = new Date(usePlace().query[name] ?? Number.NaN);
  const local = new Date(time.getTime() - time.getTimezoneOffset() * MINUTE_MS);
  return (
    <label class="field">
      {label}
      <input ref={useValue<HTMLInputElement>(local.toJSON()?.slice(0, 16))} name={name} type="datetime-local" />
    </label>
  );
}

export function ChoiceFilter({
  label,
  name,
  choices,
}: {
  label: string;
  name: string;
  choices: Record<string, string>;
}): VNode {
  return (
    <label class="field">
      {label}
      <select name={name} ref={useValue<HTMLSelectElement>(useChoice(name, choices))}>
        {Object.entries(choices).map(([value, text]) => (
          <option key={value} value={value}>
            {text}
          </option>
        ))}
      </select>
    </label>
  );
}
