import { X509Certificate } from "node:crypto";
import { FieldError } from "../../core/validation/field-error.ts";
import type { ReplicaMode } from "../../store/redis/replicas.ts";
import { readText } from "../input/text.ts";
import { parseOneOf } from "../input/values.ts";
import type { SettingName } from "./definitions.ts";
import type { Settings } from "./settings.ts";

export const REDIS_SETTINGS: SettingName[] = ["redis", "redis-ca", "redis-replicas", "redis-prefix"];

export const parseReplicas = (where: string, text: string): ReplicaMode =>
  parseOneOf(where, text, ["checked", "unchecked"]);

/** Node would take any text for a list of no CAs. */
function checkCa(where: string, pem: string): string {
  try {
    new X509Certificate(pem);
    return pem;
  } catch {
    throw new FieldError(where, "the file holds no certificate in PEM, which starts with -----BEGIN CERTIFICATE-----.");
  }
}

/** The settings that may change while a service runs. Undefined without --redis. */
export function readRedis(settings: Settings): { url: string; ca?: string } | undefined {
  const url = settings.text("redis");
  if (!url) return undefined;
  return { url, ca: settings.one("redis-ca", (where, path) => checkCa(where, readText(settings.io, where, path))) };
}
