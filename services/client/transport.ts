import type { Agent } from "node:http";
import type { Interceptor, Transport } from "@connectrpc/connect";
import { createConnectTransport } from "@connectrpc/connect-node";

const TIMEOUT_MS = 15_000;

export const transportTo = (baseUrl: string, interceptors: Interceptor[] = [], agent?: Agent): Transport =>
  createConnectTransport({
    baseUrl,
    httpVersion: "1.1",
    interceptors,
    defaultTimeoutMs: TIMEOUT_MS,
    // Without `rejectUnauthorized`, Node would follow NODE_TLS_REJECT_UNAUTHORIZED.
    nodeOptions: { agent, rejectUnauthorized: true },
  });
