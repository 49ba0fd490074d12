// Loads a renewed certificate and a changed Stripe key, when their files change and on SIGHUP.
import { X509Certificate } from "node:crypto";
import { statSync } from "node:fs";
import type { GateSettings } from "../../core/access/gate.ts";
import { keyMode } from "../../core/credential/stripe-key.ts";
import type { Tls } from "../../runtime/listening/listener.ts";
import type { Service, ServiceContext } from "../../runtime/service.ts";
import { readStripeKey } from "../settings/keys.ts";
import { readTls } from "../settings/network.ts";
import type { Settings } from "../settings/settings.ts";
import { watchFiles } from "./watch-files.ts";

interface Reloadable {
  name: string;
  paths: string[];
  /** Returns whether anything changed. Throws, and changes nothing, if the new content is unusable. */
  reload(services: readonly Service[]): boolean;
}

function certificate(settings: Settings, first: Tls | undefined): Reloadable {
  let current = first;
  return {
    name: "certificate",
    paths: [settings.text("cert"), settings.text("key")].filter((path) => path !== undefined).map(settings.io.locate),
    reload(services) {
      const tls = readTls(settings) as Tls;
      if (current?.cert.equals(tls.cert)) return false;
      const { validTo } = new X509Certificate(tls.cert);
      if (Date.parse(validTo) < Date.now()) throw new Error(`the new one expired on ${validTo}. Renew it.`);
      for (const service of services) service.useCertificate(tls);
      current = tls;
      return true;
    },
  };
}

function stripeKey(settings: Settings, { stripeKey: first = "", secrets, acceptClassic }: GateSettings): Reloadable {
  let current = first;
  return {
    name: "Stripe key",
    paths: settings.secretFiles("stripekey").map(settings.io.locate),
    reload(services) {
      const key = readStripeKey(settings) as string;
      if (key === current) return false;
      if (secrets.length === 0 || acceptClassic)
        throw new Error(
          "its file has changed, but without both --secret and --no-classic the key also signs credentials. Restart with the old key as --former-stripekey, unless it leaked. See 'Rotating keys' in docs/operating.md.",
        );
      if (keyMode(key) !== keyMode(current))
        throw new Error(
          `the new one is for ${keyMode(key)} mode, and credentials signed in ${keyMode(current)} mode would stop working. To change the mode, restart.`,
        );
      for (const service of services) service.useStripeKey(key);
      current = key;
      return true;
    },
  };
}

/** A pipe, as in `<(vault read …)`, can be read only once, and opening it again may block. */
const isFile = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;

export class Reloader {
  readonly #items: Reloadable[];
  readonly #stopped = new AbortController();
  #services: readonly Service[] = [];

  /** From now on SIGHUP does not end the process. */
  constructor(
    settings: Settings,
    { tls, keys }: Pick<ServiceContext, "tls" | "keys">,
    private readonly log: (message: string) => void,
  ) {
    this.#items = [certificate(settings, tls), stripeKey(settings, keys)].filter(
      ({ paths }) => paths.length > 0 && paths.every(isFile),
    );
    settings.io.onSignal("SIGHUP", () => {
      // Before the services run, ignore it: `watch` starts with a reload.
      if (this.#services.length === 0) return;
      const changed = this.#items.filter((item) => this.#reload(item));
      if (changed.length === 0) log("SIGHUP: there is no new certificate or Stripe key file to load.");
    });
  }

  watch(services: readonly Service[]): void {
    this.#services = services;
    for (const item of this.#items) void watchFiles(item.paths, () => this.#reload(item), this.#stopped.signal);
  }

  stop(): void {
    this.#stopped.abort();
  }

  /** Returns whether it logged anything. */
  #reload({ name, reload }: Reloadable): boolean {
    try {
      if (!reload(this.#services)) return false;
      this.log(`reloaded the ${name}`);
    } catch (error) {
      this.log(`warning: keeping the old ${name}: ${(error as Error).message}`);
    }
    return true;
  }
}
