import { SETTING_ENTRIES, type Setting } from "../../services/cli/settings/definitions.ts";
import { writeGenerated } from "./output.ts";

type Schema = Record<string, unknown>;

/** The chart sets these itself, or no service in a cluster has a use for them. */
const NOT_IN_VALUES = [
  ...["listen", "control-listen", "metrics-listen", "cert", "key", "shutdown-delay", "drain-timeout"],
  ...["control-url", "data-dir", "json"],
];
/** No secrets, but they come from Secrets too. */
const CA_FILES = ["redis-ca", "extra-ca"];

const text: Schema = { type: "string" };
const filled: Schema = { type: "string", minLength: 1 };
const flag: Schema = { type: "boolean" };
const count = (minimum: number): Schema => ({ type: "integer", minimum });
const listOf = (items: Schema): Schema => ({ type: "array", items });
const mapOf = (values: Schema): Schema => ({ type: "object", additionalProperties: values });
const object = (properties: Record<string, Schema>, required: string[] = []): Schema => ({
  type: "object",
  properties,
  ...(required.length > 0 && { required }),
  additionalProperties: false,
});
const defined = (name: string): Schema => ({ $ref: `#/definitions/${name}` });
/** It goes to Kubernetes as it is, which checks it. */
const passedOn: Schema = { type: "object" };

const secretKey = { name: filled, key: filled };
const secretNames = [...SETTING_ENTRIES.flatMap(([name, { secret }]) => (secret ? name : [])), ...CA_FILES];

/** Only a count may be a number, since Helm would round a long one, such as a client's id. */
function typeOf({ value, list }: Setting): string | string[] {
  if (!value) return "boolean";
  if (list) return ["string", "array"];
  return value === "count" ? ["string", "integer"] : "string";
}

const settings = object(
  Object.fromEntries(
    SETTING_ENTRIES.filter(([name]) => ![...secretNames, ...NOT_IN_VALUES].includes(name)).map(([name, setting]) => [
      name,
      { type: typeOf(setting), description: setting.help },
    ]),
  ),
);

const service = {
  replicas: count(0),
  resources: passedOn,
  settings: defined("settings"),
  tlsSecretName: text,
  service: object(
    {
      type: { enum: ["ClusterIP", "NodePort", "LoadBalancer"] },
      port: { ...count(1), maximum: 65535 },
      annotations: mapOf(text),
      externalTrafficPolicy: { enum: ["Cluster", "Local"] },
      loadBalancerClass: text,
      loadBalancerSourceRanges: listOf(text),
    },
    ["type", "port"],
  ),
  allowFrom: listOf(passedOn),
  ingress: object({
    enabled: flag,
    host: text,
    paths: { ...listOf({ ...text, pattern: "^/" }), minItems: 1 },
    className: text,
    tlsSecretName: text,
    annotations: mapOf(text),
  }),
  disruptionBudget: object({
    enabled: flag,
    maxUnavailable: { type: ["integer", "string"], minimum: 0, pattern: "^\\d+%$" },
  }),
};

const values = object(
  {
    image: object(
      {
        repository: filled,
        tag: text,
        digest: { ...text, pattern: "^(sha256:[0-9a-f]{64})?$" },
        pullPolicy: { enum: ["Always", "IfNotPresent", "Never"] },
      },
      ["repository", "pullPolicy"],
    ),
    imagePullSecrets: listOf(object({ name: filled }, ["name"])),
    fullnameOverride: text,
    secrets: object(Object.fromEntries(secretNames.map((name) => [name, defined("secretKey")])), ["secret", "redis"]),
    settings: defined("settings"),
    shutdown: object({ delaySeconds: count(0), drainSeconds: count(1) }, ["delaySeconds", "drainSeconds"]),
    // `apply` checks the rest.
    roles: mapOf({ type: "object", required: ["policy"] }),
    roleFiles: { ...mapOf(filled), propertyNames: { pattern: "^[A-Za-z0-9][A-Za-z0-9_-]*$" } },
    rolesJob: object({
      prune: flag,
      token: { ...object(secretKey), dependencies: { name: ["key"], key: ["name"] } },
      controlUrl: text,
      resources: passedOn,
    }),
    dataPlane: defined("service"),
    controlPlane: defined("service"),
    webhookRelay: object({ enabled: flag, ...service }),
    networkPolicy: object({ enabled: flag, egress: listOf(passedOn) }),
    monitoring: object({
      allowFrom: listOf(passedOn),
      serviceMonitor: object({ enabled: flag, interval: { ...text, pattern: "^\\d+[sm]$" }, labels: mapOf(text) }),
      prometheusRule: object({
        enabled: flag,
        labels: mapOf(text),
        repositoryUrl: { ...text, pattern: "^(https?://.+)?$" },
      }),
      dashboard: object({ enabled: flag, labels: mapOf(text) }),
    }),
    serviceAccount: object({ create: flag, name: text, annotations: mapOf(text) }),
    spread: listOf({ ...passedOn, required: ["topologyKey", "maxSkew", "whenUnsatisfiable"] }),
    podSecurityContext: passedOn,
    securityContext: passedOn,
    extraEnv: listOf({ ...passedOn, properties: { name: { not: { pattern: "^STRIPE_" } } }, required: ["name"] }),
    podLabels: mapOf(text),
    podAnnotations: mapOf(text),
    priorityClassName: text,
    nodeSelector: mapOf(text),
    tolerations: listOf(passedOn),
    affinity: passedOn,
    // Helm gives these to a chart that another chart depends on.
    global: { type: "object" },
    enabled: flag,
  },
  ["image", "secrets", "shutdown", "dataPlane", "controlPlane", "webhookRelay"],
);

const schema = {
  $schema: "http://json-schema.org/draft-07/schema#",
  $comment: "Generated by `npm run generate`. Do not edit.",
  title: "stripe-proxy Helm values",
  ...values,
  definitions: { secretKey: object(secretKey, ["name", "key"]), settings, service: object(service) },
};

writeGenerated("deploy/chart/values.schema.json", `${JSON.stringify(schema, null, 2)}\n`);
