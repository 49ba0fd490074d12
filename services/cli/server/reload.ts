// Loads a renewed certificate, a changed Stripe key and Redis's new password or CA, when their files change and on SIGHUP.
import { X509Certificate } from "node:crypto";
import { statSync } from "node:fs";
import pLimit from "p-limit";
import type { GateSettings } from "../../core/access/gate.ts";
import { keyMode } from "../../core/credential/stripe-key.ts";
import type { Tls } from "../../runtime/listening/listener.ts";
import type { Service, ServiceContext } from "../../runtime/service.ts";
import { type Store, StoreError } from "../../store/ports/store.ts";
import { readStripeKey } from "../settings/keys.ts";
import { readTls } from "../settings/network.ts";
import { readRedis } from "../settings/redis.ts";
import type { Settings } from "../settings/settings.ts";
import { watchFiles } from "./watch-files.ts";

const RETRY_MS = 1000;

interface Running {
  services: readonly Service[];
  store: Store;
}

interface Reloadable {
  name: string;
  paths: string[];
  /** Returns whether anything changed. Throws, and changes nothing, if the new content is unusable. */
  reload(running: Running): boolean | Promise<boolean>;
}

function certificate(settings: Settings, first: Tls | undefined): Reloadable {
  let current = first;
  return {
    name: "certificate",
    paths: [settings.text("cert"), settings.text("key")].filter((path) => path !== undefined).map(settings.io.locate),
    reload({ services }) {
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
    reload({ services }) {
      const key = readStripeKey(settings) as string;
      if (key === current) return false;
      if (secrets.length === 0 || acceptClassic)
        throw new Error(
          "its file has changed, but without both --secret and --no-classic the key also signs credentials. Restart with the old key as --former-stripekey, unless it leaked. See 'Rotating keys' in docs/revocation.md.",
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

function redisCredentials(settings: Settings): Reloadable {
  const ca = settings.text("redis-ca");
  return {
    name: "credentials for Redis",
    paths: [...settings.secretFiles("redis"), ...(ca ? [ca] : [])].map(settings.io.locate),
    async reload({ store }) {
      const redis = readRedis(settings);
      return Boolean(redis && (await store.useCredentials?.(redis.url, redis.ca)));
    },
  };
}

/** A pipe, as in `<(vault read …)`, can be read only once, and opening it again may block. */
const isFile = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;

export class Reloader {
  readonly #items: Reloadable[];
  readonly #stopped = new AbortController();
  readonly #retries = new Map<Reloadable, NodeJS.Timeout>();
  /** One reload at a time, so that an older file never follows a newer. */
  readonly #inTurn = pLimit(1);
  #running?: Running;

  /** From now on SIGHUP does not end the process. */
  constructor(
    settings: Settings,
    { tls, keys }: Pick<ServiceContext, "tls" | "keys">,
    private readonly log: (message: string) => void,
  ) {
    this.#items = [certificate(settings, tls), stripeKey(settings, keys), redisCredentials(settings)].filter(
      ({ paths }) => paths.length > 0 && paths.every(isFile),
    );
    settings.io.onSignal("SIGHUP", async () => {
      // Before the services run, ignore it: `watch` starts with a reload.
      if (!this.#running) return;
      const logged = await Promise.all(this.#items.map((item) => this.#reload(item)));
      if (!logged.includes(true)) log("SIGHUP: there is no new certificate, Stripe key or Redis password to load.");
    });
  }

  watch(running: Running): void {
    this.#running = running;
    for (const item of this.#items) void watchFiles(item.paths, () => this.#reload(item), this.#stopped.signal);
  }

  stop(): void {
    this.#stopped.abort();
  }

  /** Returns whether there was anything new. A retry does not repeat the warning. */
  #reload(item: Reloadable, isRetry = false): Promise<boolean> {
    return this.#inTurn(async () => {
      clearTimeout(this.#retries.get(item));
      try {
        if (this.#stopped.signal.aborted || !(await item.reload(this.#running as Running))) return false;
        this.log(`reloaded the ${item.name}`);
      } catch (error) {
        if (!isRetry) this.log(`warning: keeping the old ${item.name}: ${(error as Error).message}`);
        // Redis may be down, or may learn of a password later than we do.
        if (error instanceof StoreError)
          this.#retries.set(item, setTimeout(() => this.#reload(item, true), RETRY_MS).unref());
      }
      return true;
    });
  }
}
