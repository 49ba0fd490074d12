import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { startCluster } from "../support/processes.ts";
import { ENDPOINT_SECRET, eventOf, postEvent, subscribe } from "../support/webhooks.ts";

test("of 1,000 accepted events none is lost across a failing receiver and kill -9 of the relay", async () => {
  const cluster = await startCluster({ proxies: 0, inProcess: ["control-plane"] });
  await cluster.cli(["tenants", "put", "default"], { input: ENDPOINT_SECRET });
  const receiver = await subscribe(cluster, ["charges:read"]);
  const events = Array.from({ length: 1000 }, () => eventOf("charge.succeeded", { object: "charge" }));
  const postAll = async ({ url }, some) => {
    for (let at = 0; at < some.length; at += 25)
      expect(
        (await Promise.all(some.slice(at, at + 25).map((event) => postEvent(url, event)))).every(
          ({ status }) => status === 200,
        ),
      ).toBe(true);
  };

  // It fails for a while, and then hangs, so that the relay dies in the middle of attempts.
  receiver.answer = (response) => receiver.attempts <= 200 && response.writeHead(500).end();
  const first = await cluster.start("webhook-relay");
  await postAll(first, events.slice(0, 500));
  await until("attempts that hang", () => receiver.attempts > 200);
  await first.stop();

  receiver.answer = (response) => response.end();
  const second = await cluster.start("webhook-relay");
  await postAll(second, events.slice(500));
  await until("all events", () => new Set(receiver.events.map(({ id }) => id)).size === 1000, 70_000);
  expect((await cluster.cli(["webhooks", "deliveries", "--limit", "1", "--state", "delivered"])).stdout).toMatch(
    /charge\.succeeded +delivered/,
  );
  expect(await second.stop("SIGTERM")).toBe(0);
  expect(second.stdout).toMatch(/"type":"webhook".*"queued":1.*\n(.*\n)*.*"type":"delivery".*"result":"delivered"/);
});
