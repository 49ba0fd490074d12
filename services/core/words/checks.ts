// The findings of `doctor`, which the control plane and the command line each make some of.

import { capitalized } from "./messages.ts";
import { count } from "./numbers.ts";

export interface Check {
  name: string;
  result: "ok" | "warning" | "problem" | "skipped";
  detail: string;
}

/** A check before it has its name. */
export type Finding = Omit<Check, "name">;

export const ok = (detail: string): Finding => ({ result: "ok", detail });
export const warning = (detail: string): Finding => ({ result: "warning", detail });
export const problem = (detail: string): Finding => ({ result: "problem", detail });
export const skipped = (detail: string): Finding => ({ result: "skipped", detail });

const TITLES: Record<string, string> = {
  secret: "Signing secret",
  default_key: "Default Stripe key",
  max_staleness: "Staleness limit",
  tls: "TLS",
  sso: "Single sign-on",
};

export const checkTitle = (name: string): string => TITLES[name] ?? capitalized(name.replaceAll("_", " "));

/** `1 problem, 2 warnings, 0 skipped, 9 ok`. */
export function checksInWords(checks: readonly { result: string }[]): string {
  const total = (result: Check["result"]): number => checks.filter((each) => each.result === result).length;
  return `${count(total("problem"), "problem")}, ${count(total("warning"), "warning")}, ${total("skipped")} skipped, ${total("ok")} ok`;
}
