import { grantNamed, withoutImplied } from "../catalog/grants.ts";

/** A credential's usage is stored as numbers under these names. `t…` are times, and merge by maximum; the rest add up. */
export const USAGE_FIELDS = {
  lastUsed: "t",
  lastUsedFor: (operation: string): string => `t ${operation}`,
  allowed: (operation: string): string => `a ${operation}`,
  refused: (operation: string, reason: string): string => `r ${operation} ${reason}`,
  needed: (grant: string): string => `g ${grant}`,
} as const;

/** How often a proxy writes what it has counted. */
export const USAGE_FLUSH_MS = 2000;

/** What a route that the catalog lacks is counted and logged as. */
export const UNKNOWN_OPERATION = "unknown";

export const usageKey = (credentialId: string): string => `${credentialId}:usage`;

export interface OperationUse {
  operation: string;
  allowed: number;
  refusals: Record<string, number>;
  lastUsedMs: number;
}

export function summarize(fields: Record<string, number>): { operations: OperationUse[]; suggestedGrants: string[] } {
  const uses = new Map<string, OperationUse>();
  const needed: string[] = [];
  for (const [field, value] of Object.entries(fields).sort()) {
    const [kind, name, reason = ""] = field.split(" ");
    if (name === undefined) continue;
    if (kind === "g") {
      needed.push(name);
      continue;
    }
    const use = uses.get(name) ?? { operation: name, allowed: 0, refusals: {}, lastUsedMs: 0 };
    uses.set(name, use);
    if (kind === "a") use.allowed = value;
    else if (kind === "r") use.refusals[reason] = value;
    else use.lastUsedMs = value;
  }
  const operations = [...uses.values()].sort((a, b) => a.operation.localeCompare(b.operation));
  return { operations, suggestedGrants: withoutImplied(needed.map(grantNamed)) };
}
