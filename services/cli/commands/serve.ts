import type { Command } from "commander";
import type { ServiceName } from "../../store/sync/processes.ts";
import { addCommand, loadSettings } from "../command.ts";
import type { Io } from "../io.ts";
import type { SettingName } from "../settings/definitions.ts";
import { KEY_SETTINGS } from "../settings/keys.ts";
import { REDIS_SETTINGS } from "../settings/redis.ts";

const EVERY: SettingName[] = [
  ...KEY_SETTINGS,
  ...REDIS_SETTINGS,
  "max-staleness",
  "cert",
  "key",
  "trusted-proxies",
  "proxy-protocol",
  "keep-alive-timeout",
  "metrics-listen",
  "shutdown-delay",
  "drain-timeout",
];
const CONTROL: SettingName[] = [
  "control-listen",
  "admin-token",
  "no-admin-token",
  "no-console",
  "oidc-issuer",
  "oidc-client-id",
  "oidc-client-secret",
  "oidc-access",
  "oidc-groups-claim",
  "oidc-name-claim",
  "activity-retention",
  "activity-limit",
];
const DATA: SettingName[] = [
  "listen",
  "public-url",
  "uri",
  "files-uri",
  "connect-uri",
  "meter-events-uri",
  "upstream-timeout",
];
const NOTIFY: SettingName[] = ["notify-url", "notify-format", "console-url"];

const SERVERS: [name: string, description: string, services: ServiceName[], uses: SettingName[]][] = [
  [
    "serve",
    "run the proxy and its control plane in one process; Redis is optional",
    ["control-plane", "data-plane"],
    [...CONTROL, ...DATA, ...NOTIFY, "data-dir"],
  ],
  [
    "control-plane",
    "run only the service that signs and revokes credentials; needs Redis",
    ["control-plane"],
    [...CONTROL, ...NOTIFY],
  ],
  [
    "data-plane",
    "run only the proxy that forwards requests to Stripe; needs Redis",
    ["data-plane"],
    [...DATA, ...NOTIFY],
  ],
  [
    "webhook-relay",
    "run the service that forwards Stripe's webhook events to subscribers; needs Redis",
    ["webhook-relay"],
    ["listen", "uri", "upstream-timeout"],
  ],
];

export function addServers(program: Command, io: Io): void {
  for (const [name, description, services, uses] of SERVERS)
    addCommand(program, name, description, [...EVERY, ...uses]).action(async (_flags, command: Command) => {
      const { runServices } = await import("../server/run-services.ts");
      await runServices(await loadSettings(io, command), services);
    });
}
