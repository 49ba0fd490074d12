// A list's search box and filters. They live in the URL, where a secret must never go.
import type { ComponentChildren, RefObject, VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { holdsSecret, withoutClientSecret } from "../../core/text.ts";
import { MINUTE_MS } from "../../core/time.ts";
import { api } from "../data/api.ts";
import { submitted, useAction } from "../data/use-action.ts";
import { useRead } from "../data/use-read.ts";
import { navigate, type Query, usePlace } from "../router.tsx";
import { Problem, useChoice } from "./layout.tsx";

/** As in `rk_migration`. */
const NAME_LIKE_A_KEY = /^[rps]k_(?!test_|live_)[a-z_-]+$/;

/** A pasted credential becomes its id, and a client secret its object's. Any other secret is an error. */
async function withoutSecret(given: string): Promise<string> {
  const text = withoutClientSecret(given);
  if (NAME_LIKE_A_KEY.test(text)) return text;
  if (!holdsSecret(text)) return text;
  // A leaked one is found in a header, in quotes or after a variable's name.
  const credential = text.split(/[^\w+/]+/).find(holdsSecret) ?? text;
  return (await api.credentials.decodeCredential({ credential })).info?.id ?? "";
}

/** A choice from a list searches at once. Other text waits for Enter. */
const wasPicked = (field: EventTarget | null): boolean =>
  field instanceof HTMLSelectElement ||
  (field instanceof HTMLInputElement && [...(field.list?.options ?? [])].some(({ value }) => value === field.value));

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
        onChange={({ target, currentTarget }) => wasPicked(target) && currentTarget.requestSubmit()}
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

interface FilterProps {
  label: string;
  name: string;
  placeholder?: string;
  /** Values to pick from. Any other can be typed, since what was deleted still has a history. */
  offers?: (readonly [value: string, meaning?: string])[];
}

export function Filter({ label, name, placeholder, offers }: FilterProps): VNode {
  const list = offers && `offers-${name}`;
  return (
    <>
      <label class="field">
        {label}
        <input
          ref={useValue<HTMLInputElement>(usePlace().query[name])}
          name={name}
          list={list}
          autocomplete="off"
          autocapitalize="none"
          placeholder={placeholder ?? (offers && "Any")}
        />
      </label>
      {offers && (
        <datalist id={list}>
          {offers.map(([value, meaning]) => (
            <option key={value} value={value} label={meaning} />
          ))}
        </datalist>
      )}
    </>
  );
}

/** How many names a filter offers. */
export const OFFERED = { pageSize: 1000 };

export function RoleFilter(): VNode {
  const roles = useRead(api.roles.listRoles, OFFERED, { once: true }).value?.roles ?? [];
  return <Filter label="Role" name="role" offers={roles.map(({ id }) => [id])} />;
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
  chosen,
}: {
  label: string;
  name: string;
  choices: Record<string, string>;
  /** In place of the URL's choice. */
  chosen?: string;
}): VNode {
  const inUrl = useChoice(name, choices);
  return (
    <label class="field">
      {label}
      <select name={name} ref={useValue<HTMLSelectElement>(chosen ?? inUrl)}>
        {Object.entries(choices).map(([value, text]) => (
          <option key={value} value={value}>
            {text}
          </option>
        ))}
      </select>
    </label>
  );
}
