import type { Cidr } from "../core/addresses.ts";
import type { GateSettings } from "../core/gate.ts";
import type { Store } from "../store/store.ts";
import type { AuditLog } from "./recording/audit-log.ts";
import type { Metrics } from "./recording/metrics.ts";

export interface Address {
  /** Absent: all interfaces. */
  host: string | undefined;
  port: number;
}

export interface Tls {
  cert: Buffer;
  key: Buffer;
}

/** What every service is given. */
export interface ServiceContext {
  keys: GateSettings;
  store: Store;
  /** Infinity for `off`. */
  maxStalenessMs: number;
  trustedProxies: readonly Cidr[];
  listen: Address;
  tls?: Tls;
  audit: AuditLog;
  metrics?: Metrics;
  /** A line for the operator. */
  log(message: string): void;
  clock(): number;
}

export interface Service {
  url: string;
  ready(): boolean;
  /** Takes no new work, and ends what is under way within the limit. */
  stop(drainMs: number): Promise<void>;
}
