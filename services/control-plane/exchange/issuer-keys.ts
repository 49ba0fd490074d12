// The keys of the issuers that roles trust. No URL is ever taken from a token.
import { createLocalJWKSet, type JSONWebKeySet } from "jose";
import { LRUCache } from "lru-cache";
import type { Trust } from "../../../gen/stripeproxy/v1/role_service_pb.ts";
import { isLoopbackUrl } from "../../core/network/addresses.ts";
import { valueAt } from "../../core/objects/object.ts";
import { quote } from "../../core/text.ts";
import { DAY_MS, MINUTE_MS, SECOND_MS } from "../../core/time.ts";
import type { GetJson } from "../../runtime/egress/get-json.ts";
import type { ServiceContext } from "../../runtime/service.ts";

export type KeySet = ReturnType<typeof createLocalJWKSet>;

/** After this, keys are fetched again, so one that the issuer has withdrawn stops working. */
const FRESH_MS = 10 * MINUTE_MS;
/** How long cached keys are used while the issuer is down. */
const MAX_STALE_MS = DAY_MS;
/** The least time between fetches that a caller can cause. */
const MIN_FETCH_INTERVAL_MS = 5 * SECOND_MS;
const MAX_CACHED = 1000;

async function discover(getJson: GetJson, issuer: string): Promise<KeySet> {
  const document = await getJson(`${issuer.replace(/\/$/, "")}/.well-known/openid-configuration`);
  const [named, uri] = [valueAt(document, ["issuer"]), String(valueAt(document, ["jwks_uri"]))];
  if (named !== issuer) throw new Error(`its discovery document is for the issuer ${quote(String(named))}`);
  const url = URL.canParse(uri) ? new URL(uri) : undefined;
  if (url?.protocol !== "https:" && !(url && isLoopbackUrl(url) && isLoopbackUrl(new URL(issuer))))
    throw new Error("its discovery document has no https jwks_uri");
  return createLocalJWKSet((await getJson(uri)) as JSONWebKeySet);
}

class Issuer {
  #keys?: { set: KeySet; atMs: number };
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
      .then(
        (set) => {
          this.#keys = { set, atMs: clock() };
          this.#failure = undefined;
        },
        ({ message }: Error) => {
          if (!this.#failure) log(`control-plane: the keys of ${this.url} cannot be fetched: ${message}`);
          this.#failure = { message, atMs: clock() };
        },
      )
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
    throw new Error(`the issuer's keys cannot be fetched: ${this.#failure?.message}`);
  }
}

export class IssuerKeys {
  readonly #given = new LRUCache<string, KeySet>({
    max: MAX_CACHED,
    memoMethod: (json) => createLocalJWKSet(JSON.parse(json)),
  });
  readonly #issuers: LRUCache<string, Issuer>;

  constructor(getJson: GetJson, context: Pick<ServiceContext, "clock" | "log">) {
    this.#issuers = new LRUCache({ max: MAX_CACHED, memoMethod: (url) => new Issuer(url, getJson, context) });
  }

  async get({ issuer, jwks }: Trust, refresh = false): Promise<KeySet> {
    return jwks ? this.#given.memo(jwks) : this.#issuers.memo(issuer).keys(refresh);
  }
}
