import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { HttpListener } from "../../services/runtime/listening/http-listener.ts";

const LIMIT_MS = 50;

test("a client that does not read its answer is cut off, and one that waits for a slow answer is not", async () => {
  const listener = new HttpListener(
    { listen: { host: "127.0.0.1", port: 0 } },
    () => true,
    async ({ url }, response) =>
      response.end(url === "/slow" ? await sleep(6 * LIMIT_MS, "late") : Buffer.alloc(2 ** 25)),
  );
  listener.endStalled(LIMIT_MS);
  const url = await listener.listen();
  onTestFinished(() => listener.drain(0));

  const accepted = once(listener.server, "connection");
  const client = connect(Number(new URL(url).port), "127.0.0.1").on("error", () => {});
  onTestFinished(() => void client.destroy());
  client.pause().write("GET /large HTTP/1.1\r\nHost: a\r\n\r\n");
  await once((await accepted)[0], "close");
  expect(await (await fetch(`${url}/slow`)).text()).toBe("late");
});
