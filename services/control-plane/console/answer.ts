import type { OutgoingHttpHeaders } from "node:http";
import type { ConnectError } from "@connectrpc/connect";
import { codeToHttpStatus, errorToJson } from "@connectrpc/connect/protocol-connect";

export interface Answer {
  status: number;
  headers: OutgoingHttpHeaders;
  body?: string | Buffer;
}

export const textAnswer = (status: number, text: string): Answer => ({
  status,
  headers: { "content-type": "text/plain; charset=utf-8" },
  body: `${text}\n`,
});

export const jsonAnswer = (value: unknown, headers: OutgoingHttpHeaders = {}): Answer => ({
  status: 200,
  headers: { "content-type": "application/json", ...headers },
  body: JSON.stringify(value),
});

/** In the format of an RPC error, so that the page reads all errors in one way. */
export const errorAnswer = (error: ConnectError): Answer => ({
  ...jsonAnswer(errorToJson(error, undefined)),
  status: codeToHttpStatus(error.code),
});
