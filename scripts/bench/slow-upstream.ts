// Answers after a delay. Arguments: port, milliseconds.
import { createServer } from "node:http";

const BODY = JSON.stringify({ id: "cus_1", description: "x".repeat(1200) });

createServer({ keepAliveTimeout: 60_000 }, (_request, response) => {
  setTimeout(() => response.setHeader("content-type", "application/json").end(BODY), Number(process.argv[3]));
}).listen({ port: Number(process.argv[2]), host: "127.0.0.1", backlog: 8192 });
