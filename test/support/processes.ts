import { spawnSync } from "node:child_process";
import { onTestFinished } from "vitest";
import { BINARY, Child } from "../../scripts/support/child.ts";
import { ageEpoch, flagsFor, newPlace } from "./stores.ts";
import { startStripe } from "./stripe.ts";
import { ADMIN_TOKEN, caller, SECRET, STRIPE_KEY } from "./system.ts";

export const ANY_PORTS = ["--listen", "127.0.0.1:0", "--control-listen", "127.0.0.1:0"];

export function spawn(command, args, options = {}) {
  // Node reads these certificates at each start, which takes longer than all else that it does then.
  const child = new Child(command, args, { ...options, env: { NODE_EXTRA_CA_CERTS: undefined, ...options.env } });
  onTestFinished(() => child.stop());
  return child;
}

export async function run(command, args, { input = "", ...options } = {}) {
  const child = spawn(command, args, options);
  child.process.stdin?.end(input);
  return { status: await child.exited, stdout: child.stdout, stderr: child.stderr };
}

/**
 * Most processes here end before optimised code would pay for its compiling, which is a third of their CPU time. Those
 * that work hard set NODE_OPTIONS; they, the demo and the installed package run with the optimiser, as a user's would.
 */
const WITHOUT_OPTIMISER = ["--no-opt", "--liftoff-only"];
const QUICK_START =
  spawnSync(process.execPath, [...WITHOUT_OPTIMISER, "-e", "0"]).status === 0 ? WITHOUT_OPTIMISER : [];
const nodeFlagsFor = ({ env }) => (env?.NODE_OPTIONS ? [] : QUICK_START);

export const startBinary = (args, { binary = BINARY, ...options } = {}) =>
  spawn(process.execPath, [...nodeFlagsFor(options), binary, ...args], options);
export const runBinary = (args, { binary = BINARY, ...options } = {}) =>
  run(process.execPath, [...nodeFlagsFor(options), binary, ...args], options);

/** Separate processes of the built binary on one store, in front of a stand-in for Stripe. */
export async function startCluster({ place = newPlace(), flags = [], env = {}, proxies = 1 } = {}) {
  const stripe = await startStripe();
  const environment = {
    STRIPE_SECRET_KEY: STRIPE_KEY,
    STRIPE_PROXY_SECRET: SECRET,
    STRIPE_PROXY_ADMIN_TOKEN: ADMIN_TOKEN,
    ...env,
  };
  const launch = (command, more = [], { place: own = place, uri = stripe.url, ...options } = {}) =>
    startBinary([command, ...ANY_PORTS, "--uri", uri, ...flagsFor(own), ...flags, ...more], {
      ...options,
      env: { ...environment, ...options.env },
    });

  async function start(command, more, options) {
    const child = launch(command, more, options);
    return Object.assign(child, { url: await child.serviceUrl(command) });
  }

  const cluster = {
    stripe,
    place,
    launch,
    start,
    async startControl() {
      cluster.control = launch(place.url ? "control-plane" : "serve");
      cluster.controlUrl = await cluster.control.serviceUrl("control-plane");
      Object.assign(cluster, caller(cluster.controlUrl));
      if (!place.url)
        cluster.proxies = [Object.assign(cluster.control, { url: await cluster.control.serviceUrl("data-plane") })];
    },
    cli: (args, options = {}) =>
      runBinary([...args, "--control-url", cluster.controlUrl], {
        ...options,
        env: { ...environment, ...options.env },
      }),
  };
  const [, started] = await Promise.all([
    cluster.startControl(),
    Promise.all(Array.from({ length: place.url ? proxies : 0 }, () => start("data-plane"))),
  ]);
  cluster.proxies ??= started;
  if (place.url && !flags.includes("--max-staleness") && /^redis:\/\/[^@]*$/.test(place.url)) await ageEpoch(place);
  return cluster;
}
