import { createClient } from "@connectrpc/connect";
import { createConnectTransport, createGrpcTransport } from "@connectrpc/connect-node";
import { expect, test } from "vitest";
import { Health, HealthCheckResponse_ServingStatus as Status } from "../../gen/health/v1/health_pb.ts";
import { until } from "../../scripts/support/child.ts";
import { send } from "../support/http.ts";
import { startCluster } from "../support/processes.ts";
import { startServers } from "../support/servers.ts";
import { newPlace } from "../support/stores.ts";
import { reply } from "../support/stripe.ts";
import { startSystem } from "../support/system.ts";
import { openWire, request } from "../support/wire.ts";

const PROBE = request("GET /healthz");
const statusAt = async (url, path) => (await send(url, undefined, `GET ${path}`)).status;

test.each([
  ["data-plane", ["data-plane"]],
  ["control-plane", ["control-plane"]],
  ["webhook-relay", ["webhook-relay"]],
  ["serve", ["data-plane", "control-plane"]],
])("on SIGTERM %s turns not ready, serves on and ends kept connections, until Ctrl-C", async (command, services) => {
  const cluster = await startCluster({ proxies: 0, inProcess: ["control-plane", "webhook-relay"] });
  const child = cluster.launch(command, ["--shutdown-delay", "1h", "--metrics-listen", "127.0.0.1:0"]);
  const urls = await Promise.all([...services, "metrics"].map((name) => child.serviceUrl(name)));
  const kept = await Promise.all(urls.slice(0, -1).map((url) => openWire(url)));
  for (const wire of kept) expect(await wire.ask(PROBE)).toContain("Keep-Alive: timeout=620\r\n");

  child.signal("SIGTERM");
  await child.waitFor(/stopping on SIGTERM/);
  for (const url of urls) expect([await statusAt(url, "/readyz"), await statusAt(url, "/healthz")]).toEqual([503, 200]);
  for (const wire of kept) {
    expect(await wire.ask(PROBE)).toMatch(/^HTTP\/1.1 200 .*Connection: close\r\n/s);
    await wire.closed;
  }
  expect(await child.stop("SIGINT")).toBe(0);
});

test("a payment in flight at SIGTERM, and one that comes during the delay, are answered as their connection's last", async () => {
  const { sign, stripe, proxies } = await startCluster({
    flags: ["--shutdown-delay", "1h"],
    inProcess: ["control-plane"],
  });
  const [proxy] = proxies;
  const payment = request("POST /v1/charges", (await sign(["charges:write"])).text, "amount=1");
  const waiting = [];
  stripe.answer = (_call, response) => waiting.push(response);
  const answers = [(await openWire(proxy.url)).ask(payment)];
  await until("the first to be at Stripe", () => waiting.length === 1);
  proxy.process.kill("SIGTERM");
  await proxy.waitFor(/stopping/);
  answers.push((await openWire(proxy.url)).ask(payment));
  await until("the second to be at Stripe", () => waiting.length === 2);
  for (const response of waiting) reply(response, 200, {});
  for (const answer of answers) expect(await answer).toMatch(/^HTTP\/1.1 200 .*Connection: close\r\n/s);
});

test("with no delay, a request that crosses the stop on a kept connection is still answered", async () => {
  const system = await startSystem();
  for (const service of [system.proxy, system.control, await system.startRelay()]) {
    const wire = await openWire(service.url);
    await wire.ask(PROBE);
    const stopped = service.stop(3_600_000);
    expect(await wire.ask(PROBE)).toMatch(/^HTTP\/1.1 200 .*Connection: close\r\n/s);
    await stopped;
  }
});

test("health watchers get NOT_SERVING and their streams end, and neither they nor idle clients hold up the exit", async () => {
  const flags = ["--shutdown-delay", "100ms", "--drain-timeout", "1h"];
  const { control, controlUrl: baseUrl } = await startCluster({ place: newPlace("embedded"), flags });
  const seen = [[], []];
  const watches = [createGrpcTransport({ baseUrl }), createConnectTransport({ baseUrl, httpVersion: "1.1" })].map(
    async (transport, index) => {
      for await (const { status } of createClient(Health, transport).watch({})) seen[index].push(status);
    },
  );
  await (await openWire(baseUrl)).ask(PROBE);
  // An HTTP/2 client that never reads, and so never closes its side.
  const deaf = await openWire(baseUrl, { first: "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" });
  deaf.socket.allowHalfOpen = true;
  await until("all to be connected", () => deaf.socket.bytesRead > 0 && seen.every(({ length }) => length > 0));

  expect(await control.stop("SIGTERM")).toBe(0);
  await Promise.all(watches);
  expect(seen).toEqual(Array(2).fill([Status.SERVING, Status.NOT_SERVING]));
});

test("--keep-alive-timeout closes an idle connection of each service", async () => {
  const cluster = await startServers({ flags: ["--keep-alive-timeout", "1s"] });
  const urls = [cluster.controlUrl, cluster.proxies[0].url, (await cluster.start("webhook-relay")).url];
  await Promise.all(
    urls.map(async (url) => {
      const wire = await openWire(url);
      expect(await wire.ask(PROBE)).toContain("Keep-Alive: timeout=1\r\n");
      await wire.closed;
    }),
  );
});
