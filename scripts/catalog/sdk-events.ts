import { readFileSync } from "node:fs";

const SNAPSHOT_TYPES = /type EnabledEvent =([^;]+);/g;
const THIN_TYPES = /^\s+type: ('v\d\.[^']+');/gm;

const SOURCES: [file: string, declarations: RegExp][] = [
  ["stripe/esm/resources/WebhookEndpoints.d.ts", SNAPSHOT_TYPES],
  ["stripe/esm/resources/V2/Core/Events.d.ts", THIN_TYPES],
  ["stripe-17/types/WebhookEndpointsResource.d.ts", SNAPSHOT_TYPES],
];

/** The types of event that the SDKs declare. */
export function readEventTypes(): string[] {
  const types = SOURCES.flatMap(([file, declarations]) => {
    const unions = [...readFileSync(`node_modules/${file}`, "utf8").matchAll(declarations)];
    if (unions.length === 0) throw new Error(`${file} no longer declares event types. Find them, and update SOURCES.`);
    return unions.flatMap(([, union = ""]) => [...union.matchAll(/'([^'*]+\.[^']+)'/g)].map(([, type = ""]) => type));
  });
  return [...new Set(types)].sort();
}
