// The least that node:http and undici's `dispatch` can do: forward, and check nothing. Arguments: port, upstream.
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { Pool } from "undici";

const pool = new Pool(process.argv[3] as string);

function forward(request: IncomingMessage, response: ServerResponse, body: Buffer | null): void {
  const { host: _host, connection: _connection, ...headers } = request.headers;
  pool.dispatch(
    { method: request.method as string, path: request.url as string, headers, body },
    {
      onRequestStart() {},
      onResponseStart: (_flow, status, answerHeaders) => response.writeHead(status, answerHeaders),
      onResponseData: (_flow, chunk) => response.write(chunk),
      onResponseEnd: () => response.end(),
      onResponseError: () => response.destroy(),
    },
  );
}

createServer((request, response) => {
  if (request.method === "GET") return forward(request, response, null);
  const chunks: Buffer[] = [];
  request
    .on("data", (chunk: Buffer) => chunks.push(chunk))
    .on("end", () => forward(request, response, Buffer.concat(chunks)));
}).listen(Number(process.argv[2]), "127.0.0.1");
