import { once } from "node:events";
import { readFileSync } from "node:fs";
import http from "node:http";
import http2 from "node:http2";
import net from "node:net";
import tls from "node:tls";
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { Cidr } from "../../services/core/network/addresses.ts";
import { readProxyHeader } from "../../services/runtime/listening/proxy-header.ts";
import { acceptProxyProtocol } from "../../services/runtime/listening/proxy-protocol.ts";
import { runCommand } from "../support/cli.ts";
import { serve } from "../support/http.ts";
import { certificate, scratchFolder } from "../support/scratch.ts";
import { ANY_PORTS, startServers } from "../support/servers.ts";
import { ADMIN_TOKEN, STRIPE_KEY, startSystem } from "../support/system.ts";
import { openWire, request } from "../support/wire.ts";

const LIST = "/stripeproxy.v1.TenantService/ListTenants";
const v1 = (source) => Buffer.from(`PROXY TCP4 ${source} 192.0.2.200 40000 443\r\n`);
function v2(command, family, hex = "") {
  const length = (hex.length / 2).toString(16).padStart(4, "0");
  return Buffer.from(`0d0a0d0a000d0a515549540a${command}${family}${length}${hex}`, "hex");
}
const PORTS = "9c4001bb";
/** From 192.0.2.7, with an extension after the addresses. */
const V2_IPV4 = v2("21", "11", `c0000207c00002c8${PORTS}0400020000`);
const V2_IPV6 = v2("21", "21", `20010db8${"0".repeat(23)}7${"0".repeat(31)}1${PORTS}`);
const V2_LOCAL = v2("20", "00");

test("a header is read whole or not at all", () => {
  for (const [header, source] of [
    [v1("192.0.2.7"), "192.0.2.7"],
    [Buffer.from("PROXY TCP6 2001:db8::7 ::1 1 2\r\n"), "2001:db8::7"],
    [Buffer.from("PROXY UNKNOWN\r\n"), undefined],
    [V2_IPV4, "192.0.2.7"],
    [V2_IPV6, "2001:db8::7"],
    [V2_LOCAL, undefined],
    [v2("20", "11", `c0000207c00002c8${PORTS}`), undefined],
  ]) {
    expect(readProxyHeader(Buffer.concat([header, Buffer.from("GET /\r\n")]))).toEqual({
      length: header.length,
      source,
    });
    for (let cut = 1; cut < header.length; cut++) expect(readProxyHeader(header.subarray(0, cut))).toBeUndefined();
  }
  for (const start of ["POST /", "PRI *", "\x16\x03"])
    expect(readProxyHeader(Buffer.from(start))).toEqual({ length: 0 });
  for (const header of [
    v1("192.0.2.07"),
    v1("2001:db8::7"),
    Buffer.from("PROXY TCP4 192.0.2.7 192.0.2.8 65536 1\r\n"),
    Buffer.from(`PROXY UNKNOWN ${"x".repeat(100)}`),
    v2("22", "00"),
    v2("21", "11", "c0000207"),
    v2("21", "12", `c0000207c00002c8${PORTS}`),
    v2("21", "11", "00".repeat(5000)).subarray(0, 16),
  ])
    expect(readProxyHeader(header)?.malformed, header.toString("hex")).toBe(true);
});

test.each([false, true])("the balancer's client reaches cidrs and the audit log (TLS: %s)", async (secure) => {
  const { cert, key } = certificate();
  const ca = secure ? readFileSync(cert) : undefined;
  const cluster = await startServers({ proxies: 0 });
  const flags = ["--proxy-protocol", "--trusted-proxies", "127.0.0.1", ...(ca ? ["--cert", cert, "--key", key] : [])];
  const children = ["data-plane", "control-plane", "webhook-relay"].map((name) => cluster.launch(name, flags));
  const urls = await Promise.all(children.map((child) => child.waitFor(/listens on (\S+)\n/)));
  const [proxy, control] = children;
  const ask = async (url, first, text) => (await openWire(url, { first, ca })).ask(text);

  for (const url of urls) {
    await until("a probe without a header", async () => / 200 /.test(await ask(url, "", request("GET /readyz"))));
    expect(await ask(url, V2_LOCAL, request("GET /readyz"))).toContain(" 200 ");
    expect(await ask(url, "PROXY nonsense\r\n", request("GET /readyz"))).toBe("");
  }

  const { text } = await cluster.sign({ grants: ["charges:write"], cidrs: ["192.0.2.7", "2001:db8::7"] });
  const body = `description=${"x".repeat(200_000)}`;
  const payment = request("POST /v1/charges", text, body);
  for (const header of [v1("192.0.2.7"), V2_IPV4, V2_IPV6])
    expect(await ask(urls[0], header, payment)).toContain(" 200 ");
  const claiming = request("POST /v1/charges", text).replace("Host", "X-Forwarded-For: 192.0.2.7\r\nHost");
  expect(await ask(urls[0], v1("192.0.2.8"), claiming)).toContain("address_not_allowed");
  expect(cluster.stripe.writes.map((call) => call.body)).toEqual([body, body, body]);

  expect(await ask(urls[1], V2_IPV4, request(`POST ${LIST}`, ADMIN_TOKEN, "{}", "application/json"))).toContain(
    " 200 ",
  );
  const raw = net.connect(Number(new URL(urls[1]).port), "127.0.0.1");
  await new Promise((written) => raw.write(V2_IPV6, written));
  const session = http2.connect(urls[1], {
    createConnection: () => (ca ? tls.connect({ socket: raw, host: "127.0.0.1", ca, ALPNProtocols: ["h2"] }) : raw),
  });
  const headers = { ":method": "POST", ":path": LIST, "content-type": "application/json" };
  await session.request(headers).end("{}").toArray();
  session.destroy();

  const addresses = ({ stdout }) => [...stdout.matchAll(/"client_address":"(.*?)"/g)].map(([, address]) => address);
  await until("the audit lines", () => addresses(proxy).length === 4 && addresses(control).length === 2);
  expect(addresses(proxy)).toEqual(["192.0.2.7", "192.0.2.7", "2001:db8::7", "192.0.2.8"]);
  expect(addresses(control)).toEqual(["192.0.2.7", "2001:db8::7"]);
});

test("a header may share a packet with its request, and counts only from a trusted proxy with the flag on", async () => {
  const { sign, startProxy, stripe } = await startSystem();
  const { text } = await sign({ grants: ["charges:write"], cidrs: ["192.0.2.7"] });
  const body = `description=${"x".repeat(200_000)}`;
  const [here, elsewhere] = [[new Cidr("", "127.0.0.1")], [new Cidr("", "10.0.0.0/8")]];
  const statuses = [];
  for (const own of [{ proxyProtocolFrom: here }, { proxyProtocolFrom: elsewhere }, { trustedProxies: here }]) {
    const wire = await openWire((await startProxy(own)).url);
    const payment = request("POST /v1/charges", text, own.proxyProtocolFrom === here ? body : "");
    statuses.push((await wire.ask(v1("192.0.2.7") + payment)).split(" ")[1]);
  }
  expect([statuses, stripe.writes.map((call) => call.body)]).toEqual([["200", "400", "400"], [body]]);
});

test("a header that never ends is cut off", async () => {
  const server = http.createServer();
  acceptProxyProtocol(server, [new Cidr("", "127.0.0.1")], 20);
  const { socket } = await openWire(await serve(server), { first: "PROXY TCP4 " });
  if (!socket.destroyed) await once(socket, "close");
  expect(socket.bytesRead).toBe(0);
});

test("--proxy-protocol needs --trusted-proxies", async () => {
  const local = [...ANY_PORTS, "--uri", "http://127.0.0.1:1", "--data-dir", scratchFolder()];
  expect(await runCommand(["serve", "--proxy-protocol", "--stripekey", STRIPE_KEY, ...local])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("needs --trusted-proxies"),
  });
});
