import type { CallOptions } from "@connectrpc/connect";
import { useQuery } from "@tanstack/preact-query";
import { SECOND_MS } from "../../core/time.ts";
import { useSession } from "../session.ts";
import { errorMessage, wasAnswered } from "./errors.ts";
import { refreshInMs } from "./refresh.ts";

const TIMEOUT_MS = 10 * SECOND_MS;

/** An RPC of `api`, or a function like one. It is declared outside any component, since it names the read. */
export type Source<Input, Value> = (input: Input, options: CallOptions) => Promise<Value>;

export interface Read<Value> {
  /** While the control plane gives no answer, the last value stays, and `StaleNotice` says how old it is. */
  value?: Value;
  /** Why there is no value. */
  error?: string;
}

interface Options {
  /** For what cannot change, or must not: it is read when it is first shown, and never again. */
  once?: boolean;
}

const sourceIds = new Map<unknown, number>();

/** In place of a function in a key, which is compared as JSON. */
export function idOf(source: unknown): number {
  if (!sourceIds.has(source)) sourceIds.set(source, sourceIds.size);
  return sourceIds.get(source) as number;
}

/** Equal keys share one read. Without `read`, there is none. */
export function useKeyedRead<Value>(
  key: unknown[],
  read: ((options: CallOptions) => Promise<Value>) | undefined,
  { once }: Options = {},
): Read<Value> {
  const { name, ended } = useSession();
  const { data, error } = useQuery({
    queryKey: [name, once, ...key],
    async queryFn({ signal }) {
      const startedAtMs = performance.now();
      const value = await read?.({ signal, timeoutMs: TIMEOUT_MS });
      return { value, tookMs: performance.now() - startedAtMs };
    },
    enabled: read !== undefined && !ended,
    staleTime: ({ state }) => (once && state.data ? "static" : 0),
    // A refusal is an answer too, and each refusal for lack of access is a line in the audit log.
    refetchInterval: ({ state: { data, error } }) =>
      once && (data || (error && wasAnswered(error))) ? false : refreshInMs(data?.tookMs),
    // Each refresh draws the view again, which keeps times such as "a minute ago" true.
    notifyOnChangeProps: ["dataUpdatedAt", "errorUpdatedAt"],
  });
  return error && (!data || wasAnswered(error)) ? { error: errorMessage(error) } : { value: data?.value };
}

/** Reads `source(input)`, and keeps it current. Without `input`, it reads nothing. */
export const useRead = <Input, Value>(
  source: Source<Input, Value>,
  input: NoInfer<Input> | undefined,
  options?: Options,
): Read<Value> =>
  useKeyedRead([idOf(source), input], input === undefined ? undefined : (call) => source(input, call), options);
