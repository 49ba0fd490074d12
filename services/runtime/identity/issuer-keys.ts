// The keys of the issuers that roles trust. No URL is ever taken from a token.
import { createLocalJWKSet } from "jose";
import { LRUCache } from "lru-cache";
import type { Trust } from "../../../gen/stripeproxy/v1/role_service_pb.ts";
import { isLoopbackUrl } from "../../core/network/addresses.ts";
import { valueAt } from "../../core/objects/object.ts";
import { quote } from "../../core/text.ts";
import { DAY_MS, MINUTE_MS, SECOND_MS } from "../../core/time.ts";
import { BadAnswer, type GetJson } from "../../egress/get-json.ts";
import type { ServiceContext } from "../service.ts";
import { TokenRejected } from "./token.ts";

export type KeySet = ReturnType<typeof createLocalJWKSet>;

/** The token may be good. */
export class KeysUnavailable extends TokenRejected {}

/** After this, keys are fetched again, so one that the issuer has withdrawn stops working. */
const FRESH_MS = 10 * MINUTE_MS;
/** How long cached keys are used while the issuer is down. */
const MAX_STALE_MS = DAY_MS;
/** The least time between fetches that a caller can cause. */
const MIN_FETCH_INTERVAL_MS = 5 * SECOND_MS;
const MAX_CACHED = 1000;

/** OpenID Connect's place for an issuer's metadata, and then those of RFC 8414, which go before the issuer's path. */
function metadataUrls(issuer: string): Set<string> {
  const { origin, pathname } = new URL(issuer);
  const path = pathname.replace(/\/$/, "");
  return new Set([
    `${origin}${path}/.well-known/openid-configuration`,
    `${origin}/.well-known/oauth-authorization-server${path}`,
    `${origin}/.well-known/openid-configuration${path}`,
  ]);
}

/** An issuer that does not answer is asked only once. */
async function fetchMetadata(getJson: GetJson, issuer: string): Promise<unknown> {
  let first: BadAnswer | undefined;
  for (const url of metadataUrls(issuer)) {
    try {
      return await getJson(url);
    } catch (error) {
      if (!(error instanceof BadAnswer)) throw error;
      first ??= error;
    }
  }
  throw first;
}

/** Returns the key set as JSON. */
async function discover(getJson: GetJson, issuer: string): Promise<string> {
  const document = await fetchMetadata(getJson, issuer);
  const [named, uri] = [valueAt(document, ["issuer"]), String(valueAt(document, ["jwks_uri"]))];
  if (named !== issuer) throw new Error(`its discovery document is for the issuer ${quote(String(named))}`);
  const url = URL.parse(uri);
  if (url?.protocol !== "https:" && !(url && isLoopbackUrl(url) && isLoopbackUrl(new URL(issuer))))
    throw new Error("its discovery document has no https jwks_uri");
  return JSON.stringify(await getJson(uri));
}

const toKeySet = (json: string): KeySet => createLocalJWKSet(JSON.parse(json));

class Issuer {
  #keys?: { set: KeySet; json: string; atMs: number };
  #fetching?: Promise<void>;
  #failure?: { message: string; atMs: number };
  #forcedAtMs = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly url: string,
    private readonly getJson: GetJson,
    private readonly context: Pick<ServiceContext, "clock" | "log">,
  ) {}

  #fetch(): Promise<void> | undefined {
    const { clock, log } = this.context;
    if (this.#failure && clock() < this.#failure.atMs + MIN_FETCH_INTERVAL_MS) return undefined;
    this.#fetching ??= discover(this.getJson, this.url)
      .then((json) => {
        // The same keys stay the same object, so that what they have verified need not be checked again.
        const set = json === this.#keys?.json ? this.#keys.set : toKeySet(json);
        this.#keys = { set, json, atMs: clock() };
        this.#failure = undefined;
      })
      .catch(({ message }: Error) => {
        if (!this.#failure) log(`the keys of ${this.url} cannot be fetched: ${message}`);
        this.#failure = { message, atMs: clock() };
      })
      .finally(() => {
        this.#fetching = undefined;
      });
    return this.#fetching;
  }

  /** `refresh`: the cached keys did not verify a token, so the issuer may have a new key. */
  async keys(refresh: boolean): Promise<KeySet> {
    const nowMs = this.context.clock();
    const ageMs = nowMs - (this.#keys?.atMs ?? Number.NEGATIVE_INFINITY);
    const isForced = refresh && !this.#fetching && nowMs >= this.#forcedAtMs + MIN_FETCH_INTERVAL_MS;
    if (isForced) this.#forcedAtMs = nowMs;
    const fetching = isForced || ageMs >= FRESH_MS ? this.#fetch() : refresh && this.#fetching;
    // While the issuer is known to be down, callers get the kept keys at once, and the fetch runs in the background.
    const isDown = this.#failure !== undefined && nowMs < this.#failure.atMs + MINUTE_MS;
    if (refresh || !isDown || ageMs >= MAX_STALE_MS) await fetching;
    if (this.#keys && nowMs < this.#keys.atMs + MAX_STALE_MS) return this.#keys.set;
    throw new KeysUnavailable(`the issuer's keys cannot be fetched: ${this.#failure?.message}`);
  }
}

export class IssuerKeys {
  readonly #given = new LRUCache<string, KeySet>({ max: MAX_CACHED, memoMethod: toKeySet });
  readonly #issuers: LRUCache<string, Issuer>;

  constructor(getJson: GetJson, context: Pick<ServiceContext, "clock" | "log">) {
    this.#issuers = new LRUCache({ max: MAX_CACHED, memoMethod: (url) => new Issuer(url, getJson, context) });
  }

  async get({ issuer, jwks }: Trust, refresh = false): Promise<KeySet> {
    return jwks ? this.#given.memo(jwks) : this.#issuers.memo(issuer).keys(refresh);
  }
}
