// Two ports on loopback: an HTTP proxy for HTTPS_PROXY, and Stripe's hosts themselves, for preloads that connect directly.
import http, { type RequestListener } from "node:http";
import https from "node:https";
import type { Socket } from "node:net";
import { STRIPE_HOSTS } from "../../../core/catalog/hosts.ts";
import { LIMITS } from "../../../core/limits.ts";
import type { Egress } from "../../../egress/egress.ts";
import { answerText, listen } from "../../../runtime/listening/listener.ts";
import type { Certificates } from "./certificates.ts";
import { CONNECTED, forward, tunnel } from "./other-traffic.ts";

export interface Ports {
  proxyPort: number;
  tlsPort: number;
}

interface ListenerOptions {
  certificates: Certificates;
  egress: Egress | undefined;
  onStripeCall: RequestListener;
  /** The program has rejected our certificate. */
  onDistrust(): void;
}

/** Timeouts and limits are left to the program and the data plane. Closing an idle connection could cut off a call. */
const HTTP_OPTIONS = {
  requestTimeout: 0,
  headersTimeout: 0,
  keepAliveTimeout: 0,
  maxHeaderSize: 4 * LIMITS.headerBytes,
};

const isStripe = ({ hostname, port }: URL): boolean =>
  port === "" && STRIPE_HOSTS.includes(hostname.replace(/\.$/, ""));

export async function startListener({
  certificates: { cert, key },
  egress,
  onStripeCall,
  onDistrust,
}: ListenerOptions): Promise<Ports & { close(): void }> {
  // Without `ca`, Node would load its root certificates, which is slow and of no use to a server.
  const stripe = https.createServer({ ...HTTP_OPTIONS, cert, key, ca: [] }, onStripeCall);
  stripe.on(
    "tlsClientError",
    ({ code }: NodeJS.ErrnoException) => /ALERT_.*(_CA|CERT)/.test(code ?? "") && onDistrust(),
  );

  const proxy = http.createServer(HTTP_OPTIONS, (request, response) => {
    const [, origin = "", path = ""] = /^(https?:\/\/[^/?]*)\/?(.*)$/is.exec(request.url as string) ?? [];
    const target = URL.parse(origin);
    if (!target) return answerText(response, 400, "This is the HTTPS_PROXY of stripe-proxy run.");
    request.url = `/${path}`;
    if (isStripe(target)) onStripeCall(request, response);
    else forward(egress, target, request, response);
  });
  proxy.on("connect", ({ url }, socket: Socket, early) => {
    socket.on("error", () => {}).unshift(early);
    const target = URL.parse(`https://${url}`);
    if (!target) return void socket.resume().end("HTTP/1.1 400 Bad Request\r\n\r\n");
    if (!isStripe(target)) return tunnel(egress, target, socket);
    socket.allowHalfOpen = false;
    socket.write(CONNECTED);
    stripe.emit("connection", socket);
  });

  const sockets = new Set<Socket>();
  async function open(server: http.Server): Promise<number> {
    server.on("connection", (socket) => sockets.add(socket.on("close", () => sockets.delete(socket))));
    return Number(new URL(await listen(server, { host: "127.0.0.1", port: 0 }, false)).port);
  }
  return {
    proxyPort: await open(proxy),
    tlsPort: await open(stripe),
    close() {
      for (const server of [proxy, stripe]) server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
