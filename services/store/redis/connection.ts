import { Redis, type RedisOptions } from "ioredis";
import { StoreError } from "../ports/store.ts";
import { explain, hintAtStart } from "./explain.ts";
import type { Script } from "./script.ts";
import type { RedisAddress } from "./url.ts";

export const TIMEOUT_MS = 2000;
const START_TIMEOUT_MS = 5000;
const retryDelayMs = (attempt: number): number => Math.min(attempt * 50, 500);

const RECONNECTING: RedisOptions = {
  protocol: 2,
  connectTimeout: TIMEOUT_MS,
  disconnectTimeout: 100,
  retryStrategy: retryDelayMs,
  sentinelRetryStrategy: retryDelayMs,
  sentinelCommandTimeout: TIMEOUT_MS,
  // READONLY means that the master was demoted.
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

/** Redis answered, with an error. */
export class ErrorReply extends StoreError {}

export class Connection {
  readonly client: Redis;
  /** How many times it has been established. */
  connects = 0;
  /** The value of `connects` when the epoch was last checked. */
  connectsChecked = 1;
  #lastError = "";

  constructor(
    readonly address: RedisAddress,
    readonly prefix: string,
  ) {
    this.client = new Redis({ ...RECONNECTING, ...FAILING_FAST, ...address.options });
    this.client.on("error", (error: Error) => {
      this.#lastError = explain(error);
    });
    this.client.on("ready", () => this.connects++);
  }

  /** Fails on the first error, since at start that is nearly always a wrong setting. PING would fail under MISCONF. */
  async open(): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const failed = new Promise<never>((_, reject) => {
      // Sentinel reports an error for each round in which no sentinel answers, and goes on trying.
      this.client.once("error", reject);
      timer = setTimeout(() => reject(new Error("no answer")), START_TIMEOUT_MS);
    });
    await this.run(() => Promise.race([failed, this.client.connect().then(() => this.client.time())]))
      .catch(({ message }: Error) => Promise.reject(new StoreError(message + hintAtStart(message, this.address))))
      .finally(() => clearTimeout(timer));
  }

  close(): void {
    // A socket that is ended during its TLS handshake can fail twice, and ioredis listens only once.
    this.client.stream?.on("error", () => {});
    this.client.disconnect();
  }

  async run<Result>(command: (client: Redis) => Promise<Result>): Promise<Result> {
    try {
      return await command(this.client);
    } catch (error) {
      const answered = (error as Error).name === "ReplyError";
      const cause = (!answered && this.client.status !== "ready" && this.#lastError) || explain(error as Error);
      throw new (answered ? ErrorReply : StoreError)(`Redis at ${this.address.label}: ${cause}`);
    }
  }

  /** Sends the commands of this turn of the event loop in one write, which costs both sides less than one for each. */
  gather(): this {
    const { stream } = this.client;
    if (!stream || stream.writableCorked) return this;
    stream.cork();
    setImmediate(() => stream.uncork());
    return this;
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
