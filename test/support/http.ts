import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import Stripe from "stripe";
import { onTestFinished } from "vitest";
import { reservePort } from "../../scripts/support/ports.ts";

/** Listens on loopback until the test ends. */
export async function serve(server) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket)).listen(await reservePort(), "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return `http://127.0.0.1:${server.address().port}`;
}

/** Begins `METHOD /path` exactly as written, and leaves the body to the caller. */
export function begin(url, credential, line, headers = {}) {
  const [method, path] = line.split(" ");
  const { hostname, port } = new URL(url);
  const outgoing = http.request({
    hostname,
    port,
    method,
    path,
    agent: false,
    headers: { ...(credential && { authorization: `Bearer ${credential}` }), ...headers },
  });
  const reply = new Promise((resolve, reject) => {
    outgoing.on("error", reject).on("response", (response) =>
      response.toArray().then((chunks) => {
        const bytes = Buffer.concat(chunks);
        const text = bytes.toString();
        const reason = response.headers["stripe-proxy-reason"];
        resolve({
          status: response.statusCode,
          headers: response.headers,
          bytes,
          text,
          reason,
          verdict: reason ?? "allowed",
          json: () => JSON.parse(text),
        });
      }, reject),
    );
  });
  return { outgoing, reply };
}

export const FORM = { "content-type": "application/x-www-form-urlencoded" };

/** Sends `METHOD /path body`. A body that starts with a brace goes as JSON. */
export function send(url, credential, line, headers = {}, body = line.split(" ").slice(2).join(" ")) {
  const type = String(body).startsWith("{") ? { "content-type": "application/json" } : FORM;
  const { outgoing, reply } = begin(url, credential, line, {
    ...(body.length > 0 && { ...type, "content-length": Buffer.byteLength(body) }),
    ...headers,
  });
  outgoing.end(body);
  return reply;
}

/** Writes raw bytes, and returns all that comes back before the connection closes. */
export async function sendRaw(url, text) {
  const socket = net.connect(Number(new URL(url).port), "127.0.0.1");
  socket.write(text);
  return Buffer.concat(await socket.toArray()).toString();
}

export function sdk(url, credential, options = {}) {
  const { hostname: host, port } = new URL(url);
  return new Stripe(credential, { host, port, protocol: "http", maxNetworkRetries: 0, ...options });
}

export const MULTIPART = { "content-type": "multipart/form-data; boundary=edge" };
export const part = (name, value = "") =>
  `--edge\r\nContent-Disposition: form-data; name="${name}"${name === "file" ? '; filename="a.txt"' : ""}\r\n\r\n${value}`;
export const multipart = (...parts) => `${parts.join("\r\n")}\r\n--edge--\r\n`;

/** Without what differs between any two answers: the date, and the id of a refusal. Stripe's request id stays. */
export const withoutOwnIds = (headers) => ({
  ...headers,
  date: "",
  "request-id": headers["request-id"]?.replace(/^proxy_\w+$/, "proxy_"),
});
