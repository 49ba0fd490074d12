import { EventEmitter } from "node:events";
import type { Topic as FeedTopic } from "../ports/feed.ts";
import { type Connection, TIMEOUT_MS } from "./connection.ts";

type Topic = FeedTopic | "approvals";

/** Pub/sub, used only to say "look now". A channel is subscribed once somebody listens. */
export class WakeUps {
  readonly #listeners = new EventEmitter().setMaxListeners(0);
  readonly #topics = new Set<Topic>();
  readonly #ping: NodeJS.Timeout;

  constructor(private readonly connection: Connection) {
    const { client, prefix } = connection;
    client.on("message", (channel: string) => this.#listeners.emit(channel.slice(prefix.length)));
    client.on("ready", () => {
      for (const topic of this.#topics) this.#subscribe(topic);
    });
    // A socket that only listens would never notice that its peer is gone.
    this.#ping = setInterval(() => client.ping().catch(() => {}), TIMEOUT_MS).unref();
  }

  watch(topic: Topic, listener: () => void): () => void {
    if (!this.#topics.has(topic)) this.#subscribe(topic);
    this.#topics.add(topic);
    this.#listeners.on(topic, listener);
    return () => this.#listeners.off(topic, listener);
  }

  /** Subscribing also wakes the listeners, since they may have missed a message. If it fails, they still poll. */
  #subscribe(topic: Topic): void {
    this.connection.client.subscribe(this.connection.prefix + topic).then(
      () => this.#listeners.emit(topic),
      () => {},
    );
  }

  close(): void {
    clearInterval(this.#ping);
  }
}
