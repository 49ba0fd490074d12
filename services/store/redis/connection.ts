import { createHash } from "node:crypto";
import { Redis, type RedisOptions } from "ioredis";
import { StoreError } from "../store.ts";
import type { RedisAddress } from "./url.ts";

export const TIMEOUT_MS = 2000;
const START_TIMEOUT_MS = 5000;
const retryDelayMs = (attempt: number): number => Math.min(attempt * 50, 500);

/** What every connection shares, those of the webhook workers too. */
export const RECONNECTING: RedisOptions = {
  protocol: 2,
  connectTimeout: TIMEOUT_MS,
  disconnectTimeout: 100,
  retryStrategy: retryDelayMs,
  sentinelRetryStrategy: retryDelayMs,
  sentinelCommandTimeout: TIMEOUT_MS,
  // A master that was demoted.
  reconnectOnError: ({ message }) => message.includes("READONLY"),
};

/** An outage is an error at once, a half-open socket is found, and no command is ever sent twice. */
const FAILING_FAST: RedisOptions = {
  lazyConnect: true,
  enableOfflineQueue: false,
  enableReadyCheck: false,
  autoResendUnfulfilledCommands: false,
  autoResubscribe: false,
  maxRetriesPerRequest: 0,
  commandTimeout: TIMEOUT_MS,
  socketTimeout: TIMEOUT_MS,
};

/** Lua whose one declared key is the prefix of all ours. That is a hash tag, so they all share a slot. */
export class Script {
  readonly lua: string;
  readonly sha: string;

  constructor(body: string) {
    this.lua = `local prefix = KEYS[1]
local function int(number) return string.format('%.0f', number) end
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
${body}`;
    this.sha = createHash("sha1").update(this.lua).digest("hex");
  }
}

export class Connection {
  readonly client: Redis;
  /** How many times it has been established. */
  connects = 0;
  #lastError = "";

  constructor(
    readonly address: RedisAddress,
    readonly prefix: string,
  ) {
    this.client = new Redis({ ...RECONNECTING, ...FAILING_FAST, ...address.options });
    this.client.on("error", (error: Error) => {
      this.#lastError = describe(error);
    });
    this.client.on("ready", () => this.connects++);
  }

  /** Fails on the first error, since at start that is nearly always a wrong setting. */
  async open(): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const failed = new Promise<never>((_, reject) => {
      // Sentinel reports an error for each round in which no sentinel answers, and goes on trying.
      this.client.once("error", reject);
      timer = setTimeout(() => reject(new Error("no answer")), START_TIMEOUT_MS);
    });
    await this.run(() => Promise.race([failed, this.client.connect().then(() => this.client.ping())])).finally(() =>
      clearTimeout(timer),
    );
  }

  async run<Result>(command: (client: Redis) => Promise<Result>): Promise<Result> {
    try {
      return await command(this.client);
    } catch (error) {
      const cause = (this.client.status !== "ready" && this.#lastError) || describe(error as Error);
      throw new StoreError(`Redis at ${this.address.label}: ${cause}`);
    }
  }

  script<Result>({ sha, lua }: Script, args: readonly (string | number)[] = []): Promise<Result> {
    return this.run((client) =>
      client.evalsha(sha, 1, this.prefix, ...args).catch((error: Error) => {
        if (error.message.startsWith("NOSCRIPT")) return client.eval(lua, 1, this.prefix, ...args);
        throw error;
      }),
    ) as Promise<Result>;
  }
}

function describe(error: Error): string {
  if (error instanceof AggregateError) return describe(error.errors[0]);
  if (/^(NOAUTH|WRONGPASS)/.test(error.message))
    return "authentication failed: the user or password is missing or wrong";
  return /Stream isn't writeable|max retries per request/.test(error.message)
    ? "the connection is down"
    : error.message;
}
