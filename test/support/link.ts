import { once } from "node:events";
import net from "node:net";
import { serve } from "./http.ts";

/** A TCP link to Redis on which faults can be made. */
export async function startLink(redisUrl) {
  const pairs = new Set();
  const link = {
    /** Where new connections lead. */
    target: redisUrl,
    /** Pub/sub messages are lost, and all else passes. */
    losesMessages: false,
    lost: 0,
    /** New connections are closed at once. */
    down: false,
    /** The open connections go silent without closing. */
    silence() {
      for (const pair of pairs) pair.silent = true;
    },
    /** Redis gets what is sent on the open connections, and its answers are lost. */
    loseAnswers() {
      for (const pair of pairs) pair.deaf = true;
    },
    /** Holds back what is sent on the open connections, and returns the function that lets Redis have it after all. */
    delay() {
      const delayed = [...pairs];
      for (const pair of delayed) pair.held = [];
      return () => Promise.all(delayed.map(({ redis, held }) => once(redis.end(Buffer.concat(held)), "close")));
    },
    cut() {
      link.down = true;
      for (const { client } of pairs) client.destroy();
    },
  };
  const server = net.createServer({ noDelay: true }, (client) => {
    if (link.down) return client.destroy();
    const { hostname, port } = new URL(link.target);
    const redis = net.connect({ port: Number(port), host: hostname, noDelay: true });
    const pair = { client, redis, silent: false, deaf: false, held: undefined };
    pairs.add(pair);
    client.on("data", (bytes) => pair.silent || pair.held?.push(bytes) || redis.write(bytes));
    redis.on("data", (bytes) => {
      const text = bytes.toString("latin1");
      const passed = link.losesMessages
        ? text.replace(/\*3\r\n\$7\r\nmessage\r\n\$\d+\r\n[^\r]+\r\n\$0\r\n\r\n/g, "")
        : text;
      if (passed !== text) link.lost++;
      if (!pair.silent && !pair.deaf) client.write(passed, "latin1");
    });
    for (const socket of [client, redis])
      socket
        .on("error", () => {})
        .on("close", () => {
          pairs.delete(pair);
          client.destroy();
          if (!pair.held) redis.destroy();
        });
  });
  return Object.assign(link, { url: (await serve(server)).replace("http", "redis") });
}
