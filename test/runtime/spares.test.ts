import { expect, onTestFinished, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { reservePort } from "../../scripts/support/ports.ts";
import { CONNECTION_TIMES, createDialer } from "../../services/runtime/stripe/dial.ts";
import { SPARES, Spares } from "../../services/runtime/stripe/spares.ts";
import { spawn } from "../support/processes.ts";
import { certificate } from "../support/scratch.ts";
import { originsAt, outcome, startHost, upstreamTo } from "./stripe-host.ts";

/** Node reads what it trusts only at its start. The script has a warm `upstream`, and `get` once stdin has ended. */
const warmProcess = ({ url }, env, script) =>
  spawn(
    process.execPath,
    [
      ...["--import", "tsx", "--input-type=module", "--eval"],
      `import { Upstream } from "./services/runtime/stripe/upstream.ts";
      const upstream = new Upstream({ origins: ${JSON.stringify(originsAt(url))}, timeoutMs: 30000 });
      const get = () => upstream
        .send("api", { method: "GET", path: "/", headers: [] }, { beforeSend() {}, onHead() {}, onData() {} })
        .then(() => "answered", ({ what }) => what);
      upstream.keepWarm();
      await process.stdin.toArray();
      console.log(String(await ${script}));`,
    ],
    { env },
  );

function sparesOn(dial, times) {
  const spares = new Spares(dial, { ...CONNECTION_TIMES, ...times });
  onTestFinished(() => spares.close());
  return spares;
}

test("spares are handshaken without a byte of HTTP, carry calls side by side, and keep no process alive", async () => {
  const own = certificate();
  const host = await startHost(own);
  const child = warmProcess(host, { NODE_EXTRA_CA_CERTS: own.cert }, "Promise.all([get(), get(), get(), get()])");
  await until("the spares", () => host.open.length === SPARES);
  expect(host.bytes).toBe(0);
  child.process.stdin.end();
  expect(await child.exited).toBe(0);
  expect(child.stdout).toBe("answered,answered,answered,answered\n");
  expect(host.requests.map(([, connection]) => connection).sort()).toEqual([0, 1, 2, 3]);
});

test("nothing goes to a host whose certificate is not trusted, even with NODE_TLS_REJECT_UNAUTHORIZED=0", async () => {
  const host = await startHost(certificate());
  const child = warmProcess(host, { NODE_TLS_REJECT_UNAUTHORIZED: "0" }, "get()");
  child.process.stdin.end();
  await child.exited;
  expect([child.stdout, host.bytes]).toEqual(["DEPTH_ZERO_SELF_SIGNED_CERT\n", 0]);
});

test("only the API host gets spares, and only when asked", async () => {
  const [api, other] = [await startHost(), await startHost()];
  const upstream = upstreamTo(other, { origins: { api: api.url } });
  await outcome(upstream);
  expect(api.connections).toHaveLength(1);
  await upstream.keepWarm();
  await until("the spares", () => api.open.length === 1 + SPARES);
  expect(other.connections).toEqual([]);
});

test("a spare goes only once its successor has come", async () => {
  const host = await startHost();
  const [made, leftAtEachEnd] = [[], []];
  const dial = (done) => {
    const socket = createDialer(host.url, 30_000)(done);
    socket.on("connect", () => made.push(socket));
    return socket.on("close", () => leftAtEachEnd.push(made.filter(({ destroyed }) => !destroyed).length));
  };
  await sparesOn(dial, { idleMs: 1600, shortestLifeMs: 10 }).start();
  await until("two generations to go", () => leftAtEachEnd.length >= 2 * SPARES);
  expect(Math.min(...leftAtEachEnd)).toBe(SPARES);
  expect(host.bytes).toBe(0);
});

test("where the host closes unused connections early, later spares are replaced before it does", async () => {
  const host = await startHost();
  let closedByUs = 0;
  host.onConnection = (socket) => socket.setTimeout(500, () => socket.destroy()).on("end", () => closedByUs++);
  await upstreamTo(host, { idleMs: 600_000, shortestLifeMs: 10 }).keepWarm();
  await until("spares to be replaced in time", () => closedByUs >= SPARES);
  expect(host.bytes).toBe(0);
});

test("a spare on which the host has spoken is not used", async () => {
  const host = await startHost();
  const upstream = upstreamTo(host, { firstBackOffMs: 600_000 });
  await upstream.keepWarm();
  await until("the spares", () => host.open.length === SPARES);
  for (const { socket } of host.open) socket.write("HTTP/1.1 408 Request Timeout\r\ncontent-length: 0\r\n\r\n");
  await until("the spares to be dropped", () => host.open.length === 0);
  expect(await outcome(upstream, "POST")).toBe(200);
});

test.each(["refuses connections", "closes them at once"])(
  "while the host %s, one spare is tried at ever longer waits, and afterwards all come back",
  async (fault) => {
    const host = await startHost();
    host.onConnection = (socket) => socket.destroy();
    let url = fault === "refuses connections" ? `http://127.0.0.1:${await reservePort()}` : host.url;
    const dialledAtMs = [];
    const dial = (done) => {
      dialledAtMs.push(performance.now());
      return createDialer(url, 30_000)(done);
    };
    await sparesOn(dial, { firstBackOffMs: 50, lastBackOffMs: 400 }).start();
    await until("four more tries", () => dialledAtMs.length >= SPARES + 4);
    // A slow machine only makes the waits longer. Timers may round down.
    for (const [index, waitMs] of [100, 200, 400].entries())
      expect(dialledAtMs[SPARES + index + 1] - dialledAtMs[SPARES + index]).toBeGreaterThan(0.9 * waitMs);
    host.onConnection = () => {};
    url = host.url;
    await until("the spares", () => host.open.length === SPARES);
  },
);

test("a host that never finishes a handshake holds up neither the start nor the end", async () => {
  const host = await startHost();
  const upstream = upstreamTo({ url: host.url.replace("http", "https") }, { warmUpMs: 10 });
  await upstream.keepWarm();
  const waiting = outcome(upstream);
  await until("the handshakes to begin", () => host.open.length === SPARES + 1);
  await upstream.close();
  expect(await waiting).toEqual({ what: "UND_ERR_DESTROYED", timedOut: false });
  await until("the connections to end, long before they time out", () => host.open.length === 0, 5000);
});
