import type { Socket } from "node:net";
import { Duplex } from "node:stream";
import { Client } from "undici";
import { Attempt } from "./attempt.ts";

const ANSWER = "HTTP/1.1 200 OK\r\ncontent-type: application/json\r\ncontent-length: 2\r\n\r\n{}";

/**
 * undici compiles its parser, which is WebAssembly, when the first answer comes. One call to a stream in memory
 * spares the first caller that wait.
 */
export async function warmUpParser(): Promise<void> {
  const stream = new Duplex({
    read() {},
    write(_request, _encoding, written) {
      written();
      this.push(ANSWER);
    },
  });
  const client = new Client("http://rehearsal.invalid", {
    connect: (_address, done) => queueMicrotask(() => done(null, stream as Socket)),
  });
  const receiver = { beforeSend() {}, onHead() {}, onData() {} };
  await new Promise((done) => client.dispatch({ method: "GET", path: "/" }, new Attempt(receiver, done)));
  await client.destroy();
}
