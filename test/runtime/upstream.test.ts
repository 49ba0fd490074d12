import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { SPARES } from "../../services/runtime/stripe/spares.ts";
import { UpstreamFault } from "../../services/runtime/stripe/upstream.ts";
import { ok, outcome, startHost, upstreamTo } from "./stripe-host.ts";

const CLOSINGS = { closed: (socket) => socket.end(), reset: (socket) => socket.resetAndDestroy() };

/** Holds the answers back until all have arrived, so that each has a connection of its own. */
async function burst(host, upstream, count) {
  const held = [];
  host.onRequest = (socket) => held.push(socket) === count && held.map((each) => each.write(ok()));
  const statuses = await Promise.all(Array.from({ length: count }, () => outcome(upstream)));
  host.onRequest = (socket) => socket.write(ok());
  expect(new Set(statuses)).toEqual(new Set([200]));
}

test.each([
  ["no hint", "", { idleMs: 300 }],
  ["a longer hint", "keep-alive: timeout=600\r\n", { idleMs: 300 }],
  ["a shorter hint", "keep-alive: timeout=3\r\n", { idleMs: 600_000 }],
])("with %s, a connection is used again, and closed by us at the lesser limit", async (_, hint, times) => {
  const host = await startHost();
  host.onRequest = (socket) => socket.write(ok(hint));
  const upstream = upstreamTo(host, times);
  expect([await outcome(upstream), await outcome(upstream, "POST")]).toEqual([200, 200]);
  expect(host.connections).toHaveLength(1);
  await until("the connection to be closed", () => host.open.length === 0);
});

test("what a burst added goes away while a trickle goes on", async () => {
  const host = await startHost();
  const upstream = upstreamTo(host, { idleMs: 500 });
  await burst(host, upstream, 300);
  await until("one connection to be left", async () => (await outcome(upstream)) === 200 && host.open.length === 1);
});

test("a live connection is preferred to one that was used later and has been closed", async () => {
  const host = await startHost();
  const upstream = upstreamTo(host);
  await burst(host, upstream, 2);
  host.onRequest = (socket) => socket.write(ok(host.requests.length === 3 ? "connection: close\r\n" : ""));
  expect([await outcome(upstream), await outcome(upstream, "POST")]).toEqual([200, 200]);
  expect(host.connections).toHaveLength(2);
});

test.each(Object.keys(CLOSINGS).flatMap((how) => ["GET", "HEAD"].map((method) => [method, how])))(
  "a %s on a connection that is %s is checked and sent once more, on one that is neither kept nor a spare",
  async (method, how) => {
    const host = await startHost();
    const upstream = upstreamTo(host);
    await upstream.keepWarm();
    await burst(host, upstream, 2);
    await until("the spares to be replaced", () => host.connections.length === SPARES + 2);
    host.requests.length = 0;
    host.onRequest = (socket) => (host.requests.length === 1 ? CLOSINGS[how](socket) : socket.write(ok()));
    let checks = 0;
    expect(await outcome(upstream, method, { beforeSend: () => checks++ })).toBe(200);
    expect([checks, host.requests.length]).toEqual([2, 2]);
    expect(host.requests[1][1]).toBeGreaterThanOrEqual(SPARES + 2);
  },
);

async function* streamed() {
  yield Buffer.from("a=1");
}

test.each([
  ["a read, after its one repeat", 2, "GET", CLOSINGS.closed],
  ["a POST", 1, "POST", CLOSINGS.closed, () => ({ body: Buffer.from("a=1") })],
  ["a POST that is reset", 1, "POST", CLOSINGS.reset],
  ["a DELETE", 1, "DELETE", CLOSINGS.closed],
  ["a read with a streamed body", 1, "GET", CLOSINGS.closed, () => ({ body: streamed() })],
  ["a read that got one byte", 1, "GET", (socket) => socket.end("H")],
  ["a read that timed out", 1, "GET", () => {}],
])("%s is not sent again", async (_, times, method, onRequest, options = () => ({})) => {
  const host = Object.assign(await startHost(), { onRequest });
  expect(await outcome(upstreamTo(host, { timeoutMs: 1000 }), method, options())).toBeInstanceOf(UpstreamFault);
  expect(host.requests).toHaveLength(times);
});

test("a read that is aborted is not sent again, whatever the reason given", async () => {
  const host = await startHost();
  const flows = [];
  host.onRequest = () => flows[0].abort(Object.assign(new Error("the client left"), { code: "ECONNRESET" }));
  const upstream = upstreamTo(host, { timeoutMs: 1000 });
  expect(await outcome(upstream, "GET", { beforeSend: (flow) => flows.push(flow) })).toBeInstanceOf(UpstreamFault);
  expect(flows).toHaveLength(1);
});

test("after one connection turns out dead, a write goes on none of those beside it", async () => {
  const host = await startHost();
  const upstream = upstreamTo(host, { shortestLifeMs: 0 });
  await upstream.keepWarm();
  await burst(host, upstream, 3);
  await until("the spares to be replaced", () => host.connections.length === SPARES + 3);
  const forgotten = new Set(host.connections.map(({ socket }) => socket));
  host.onRequest = (socket) => (forgotten.has(socket) ? socket.resetAndDestroy() : socket.write(ok()));
  expect(await outcome(upstream, "POST")).toBeInstanceOf(UpstreamFault);
  expect(await Promise.all([1, 2, 3].map(() => outcome(upstream, "POST")))).toEqual([200, 200, 200]);
});

test.runIf(process.platform === "linux")("the kernel probes a quiet connection within seconds", async () => {
  const host = await startHost();
  await outcome(upstreamTo(host));
  const { remotePort, localPort } = host.connections[0].socket;
  const [from, to] = [remotePort, localPort].map((port) => port.toString(16).padStart(4, "0"));
  // Timer 2 is keep-alive, and what is left of it is in hundredths of a second.
  const line = new RegExp(`:${from} \\w+:${to} 01 \\S+ 02:(\\w+)`, "i");
  const [, left] = await until("the timer", () => line.exec(readFileSync("/proc/net/tcp", "utf8")));
  expect(Number.parseInt(left, 16)).toBeLessThanOrEqual(500);
});

test("closing ends the calls under way without repeating them, and all connections", async () => {
  const host = Object.assign(await startHost(), { onRequest() {} });
  const upstream = upstreamTo(host);
  await upstream.keepWarm();
  const waiting = outcome(upstream);
  await until("the request", () => host.requests.length === 1);
  await upstream.close();
  expect([await waiting, await outcome(upstream)]).toEqual([expect.any(UpstreamFault), expect.any(UpstreamFault)]);
  await until("the connections to end", () => host.open.length === 0);
  expect(host.requests).toHaveLength(1);
});
