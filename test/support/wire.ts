import { once } from "node:events";
import net from "node:net";
import tls from "node:tls";
import { onTestFinished } from "vitest";
import { until } from "../../scripts/support/child.ts";

/** One connection on loopback that the test writes to by hand. `first` goes before any TLS. */
export async function openWire(url, { first = "", ca = undefined } = {}) {
  const raw = net.connect({ port: Number(new URL(url).port), host: "127.0.0.1", noDelay: true }).on("error", () => {});
  onTestFinished(() => void raw.destroy());
  await once(raw, "connect");
  await new Promise((written) => raw.write(first, written));
  const socket = ca ? tls.connect({ socket: raw, host: "127.0.0.1", ca }) : raw;
  let received = "";
  socket
    .on("error", () => {})
    .on("data", (bytes) => {
      received += bytes;
    });
  return {
    socket,
    closed: new Promise((resolve) => socket.on("close", resolve)),
    /** The head of the answer, or nothing if the connection closes first. */
    async ask(text) {
      received = "";
      socket.write(text);
      const head = () => /HTTP\/1\.1 .*?\r\n\r\n/s.exec(received)?.[0];
      await until("an answer", () => head() || socket.destroyed);
      return head() ?? "";
    },
  };
}

export const request = (line, token = "none", body = "", type = "application/x-www-form-urlencoded") =>
  `${line} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer ${token}\r\nContent-Type: ${type}\r\nContent-Length: ${body.length}\r\n\r\n${body}`;
