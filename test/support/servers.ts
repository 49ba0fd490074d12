import { reservePort } from "../../scripts/support/ports.ts";
import { runCommand, startCommand } from "./cli.ts";
import { ageEpoch, flagsFor, newPlace } from "./stores.ts";
import { startStripe } from "./stripe.ts";
import { ADMIN_TOKEN, caller, SECRET, STRIPE_KEY } from "./system.ts";

export const ANY_PORTS = ["--listen", "127.0.0.1:0", "--control-listen", "127.0.0.1:0"];

/** Servers that the command line starts in this process, on one store, in front of a stand-in for Stripe. */
export async function startServers(
  { place = newPlace(), flags = [], env = {}, proxies = 1 } = {},
  startWith = startCommand,
) {
  const stripe = await startStripe();
  const environment = {
    STRIPE_SECRET_KEY: STRIPE_KEY,
    STRIPE_PROXY_SECRET: SECRET,
    STRIPE_PROXY_ADMIN_TOKEN: ADMIN_TOKEN,
    ...env,
  };
  const launch = (command, more = [], { place: own = place, uri = stripe.url, ports = ANY_PORTS, ...options } = {}) =>
    startWith([command, ...ports, "--uri", uri, ...flagsFor(own), ...flags, ...more], {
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
      const ports = ANY_PORTS.with(-1, `127.0.0.1:${await reservePort()}`);
      cluster.control = launch(place.url ? "control-plane" : "serve", [], { ports });
      cluster.controlUrl = await cluster.control.serviceUrl("control-plane");
      Object.assign(cluster, caller(cluster.controlUrl));
      if (!place.url)
        cluster.proxies = [Object.assign(cluster.control, { url: await cluster.control.serviceUrl("data-plane") })];
    },
    cli: (args, options = {}) =>
      runCommand([...args, "--control-url", cluster.controlUrl], {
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
