import { readFileSync } from "node:fs";
import net from "node:net";
import tls from "node:tls";
import { onTestFinished } from "vitest";
import { CONNECTION_TIMES } from "../../services/runtime/stripe/dial.ts";
import { Upstream } from "../../services/runtime/stripe/upstream.ts";
import { serve } from "../support/http.ts";

export const ok = (headers = "") => `HTTP/1.1 200 OK\r\n${headers}content-length: 2\r\n\r\n{}`;

/** A host that shows each connection and each byte. With the paths of a certificate and its key, it speaks TLS. */
export async function startHost(certificate = undefined) {
  const host = {
    /** In the order of their handshakes. */
    connections: [],
    /** The method of each request, and the number of its connection. */
    requests: [],
    onConnection: (_socket) => {},
    onRequest: (socket) => socket.write(ok()),
    get open() {
      return this.connections.filter(({ socket }) => !socket.destroyed);
    },
    get bytes() {
      return this.connections.reduce((sum, { bytes }) => sum + bytes, 0);
    },
  };
  function accept(socket) {
    const connection = { socket, bytes: 0, number: host.connections.length, atMs: performance.now() };
    host.connections.push(connection);
    socket
      .on("error", () => {})
      .on("data", (bytes) => {
        connection.bytes += bytes.length;
        const method = /^([A-Z]+) \//.exec(bytes.toString())?.[1];
        if (!method) return;
        host.requests.push([method, connection.number]);
        host.onRequest(socket);
      });
    host.onConnection(socket);
  }
  const server = certificate
    ? tls.createServer({ cert: readFileSync(certificate.cert), key: readFileSync(certificate.key) }, accept)
    : net.createServer(accept);
  const url = await serve(server);
  return Object.assign(host, { server, url: certificate ? url.replace("http", "https") : url });
}

export const originsAt = (url) => ({ api: url, files: url, connect: url, meter_events: url });

export function upstreamTo({ url }, { timeoutMs = 30_000, origins = {}, ...times } = {}) {
  const settings = { origins: { ...originsAt(url), ...origins }, timeoutMs };
  const upstream = new Upstream(settings, { ...CONNECTION_TIMES, ...times });
  onTestFinished(() => upstream.close());
  return upstream;
}

/** The status of the answer, or what the call failed with. */
export function outcome(upstream, method = "GET", { body = undefined, beforeSend = (_flow) => {} } = {}) {
  let status = 0;
  const receiver = { beforeSend, onHead: (code) => (status = code), onData() {} };
  return upstream.send("api", { method, path: "/v1/charges", headers: [], body }, receiver).then(
    () => status,
    (failure) => failure,
  );
}
