import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { until } from "../../scripts/support/child.ts";
import { parseDurationMs } from "../../services/cli/input/values.ts";
import { startCommand } from "../support/cli.ts";
import { send } from "../support/http.ts";
import { example } from "../support/manual.ts";
import { scratchFolder } from "../support/scratch.ts";
import { shell } from "../support/shell.ts";
import { newPlace } from "../support/stores.ts";
import { startStripe } from "../support/stripe.ts";
import { STRIPE_KEY } from "../support/system.ts";

const FOLDER = "docs/examples/kubernetes";
const objects = readdirSync(FOLDER)
  .flatMap((name) => parseAllDocuments(readFileSync(join(FOLDER, name), "utf8")))
  .map((document) => document.toJS());
const named = (kind, name) => objects.find((object) => object.kind === kind && object.metadata.name === name);

/** An address that is open to the container's network becomes a free port of loopback. */
const onLoopback = (text) => text.replace(/^:\d+$/, "127.0.0.1:0");

test("the manifests' commands, settings, probes and shutdown work as plain processes", async () => {
  const [folder, stripe, place] = [scratchFolder(), await startStripe(), newPlace()];
  await shell(example("kubernetes-secrets"), {
    cwd: folder,
    env: { STRIPE_SECRET_KEY: STRIPE_KEY, REDIS_URL: place.url },
  });

  async function startPod({ metadata, spec: { selector, template } }) {
    const [container] = template.spec.containers;
    const { data } = named("ConfigMap", container.envFrom[0].configMapRef.name);
    const service = named("Service", metadata.name).spec;
    const budget = named("PodDisruptionBudget", metadata.name).spec;
    for (const labels of [selector.matchLabels, service.selector, budget.selector.matchLabels])
      expect(labels).toEqual(template.metadata.labels);
    expect(template.spec.terminationGracePeriodSeconds * 1000).toBeGreaterThan(
      parseDurationMs("", data.STRIPE_PROXY_SHUTDOWN_DELAY) + parseDurationMs("", data.STRIPE_PROXY_DRAIN_TIMEOUT),
    );

    const mounted = (text) => text.replace(container.volumeMounts[0].mountPath, join(folder, "secrets"));
    const env = Object.fromEntries(Object.entries(data).map(([name, value]) => [name, mounted(value)]));
    const flags = ["--uri", stripe.url, "--redis-prefix", place.prefix];
    const child = startCommand([...container.args.map(onLoopback), ...flags], { env });
    function urlOf(portName) {
      const { containerPort } = container.ports.find(({ name }) => name === portName);
      const flag = container.args[container.args.indexOf(`:${containerPort}`) - 1];
      expect(flag).toMatch(/listen$/);
      return child.waitFor(
        new RegExp(`${flag === "--metrics-listen" ? "metrics" : container.args[0]} listens on (\\S+)\\n`),
      );
    }
    const probe = async ({ httpGet }) => (await send(await urlOf(httpGet.port), "", `GET ${httpGet.path}`)).status;
    const probes = () =>
      Promise.all(["startup", "liveness", "readiness"].map((kind) => probe(container[`${kind}Probe`])));
    const url = await urlOf(service.ports[0].targetPort);
    await until("all probes to pass", async () => (await probes()).every((status) => status === 200));
    return { child, url, probes };
  }
  const pods = await Promise.all(
    ["control-plane", "data-plane", "webhook-relay"].map((name) =>
      startPod(named("Deployment", `stripe-proxy-${name}`)),
    ),
  );

  const signing = example("kubernetes-deploy").replace(/^kubectl .*\n/gm, "");
  const credential = (await shell(signing, { cwd: folder, controlUrl: pods[0].url })).trim();
  for (const { child, probes } of pods) {
    child.signal("SIGTERM");
    await child.waitFor(/stopping/);
    expect(await probes()).toEqual([200, 200, 503]);
  }
  expect((await send(pods[1].url, credential, "GET /v1/customers")).status).toBe(200);
  expect(await Promise.all(pods.map(({ child }) => child.stop("SIGINT")))).toEqual([0, 0, 0]);
});

test("the image has a numeric user, ports that can be reached, and its store in a volume", async () => {
  const lines = readFileSync("Dockerfile", "utf8")
    .split(/^FROM /m)
    .at(-1)
    .split("\n");
  const values = (word) =>
    lines.filter((line) => line.startsWith(`${word} `)).map((line) => line.slice(word.length + 1));
  const settings = Object.fromEntries(values("ENV").map((pair) => pair.split("=")));
  expect(values("USER")).toEqual([expect.stringMatching(/^[1-9]\d*:\d+$/)]);
  expect(
    values("EXPOSE")[0]
      .split(" ")
      .map((port) => `:${port}`),
  ).toContain(settings.STRIPE_PROXY_CONTROL_LISTEN);

  const [volume, root, stripe] = [values("VOLUME")[0], scratchFolder(), await startStripe()];
  const local = Object.entries(settings).map(([name, value]) => [name, onLoopback(value.replace(volume, root))]);
  const env = {
    XDG_STATE_HOME: "",
    HOME: scratchFolder(),
    STRIPE_SECRET_KEY: STRIPE_KEY,
    ...Object.fromEntries(local),
  };
  const command = JSON.parse(values("CMD")[0]);
  await startCommand([...command, "--listen", "127.0.0.1:0", "--uri", stripe.url], { env }).serviceUrl("control-plane");
  expect(readdirSync(root, { recursive: true })).toContainEqual(expect.stringMatching(/data\.mdb$/));
  expect(example("docker-run")).toContain(`:${volume} `);
});
