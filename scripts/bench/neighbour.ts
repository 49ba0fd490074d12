// Sends the same bytes on many connections for a while, as fast as they are taken.
// Arguments: the port on loopback, the seconds, and a file with a JSON list of floods.
import { readFileSync } from "node:fs";
import { connect } from "node:net";

export interface Flood {
  connections: number;
  /** The file that holds what is sent. */
  file: string;
  /** `ask`: send it again once an answer has begun. `push`: never wait for one. `hang`: send it once, and stay. */
  manner: "ask" | "push" | "hang";
}

const [port, seconds, floodsFile] = process.argv.slice(2) as [string, string, string];
const AGAIN_MS = 10;
const statuses: Record<string, number> = {};

function flood(bytes: Buffer, manner: Flood["manner"]): void {
  const socket = connect(Number(port), "127.0.0.1", () => socket.write(bytes));
  socket.on("error", () => {}).on("close", () => setTimeout(flood, AGAIN_MS, bytes, manner));
  if (manner === "push") socket.on("drain", () => socket.write(bytes));
  socket.on("data", (chunk: Buffer) => {
    const status = /^HTTP\/1\.1 (\d+)/.exec(chunk.toString("latin1", 0, 12))?.[1];
    if (!status) return;
    statuses[status] = (statuses[status] ?? 0) + 1;
    if (manner === "ask") socket.write(bytes);
  });
}

for (const { connections, file, manner } of JSON.parse(readFileSync(floodsFile, "utf8")) as Flood[]) {
  const bytes = readFileSync(file);
  for (let count = 0; count < connections; count++) flood(bytes, manner);
}
setTimeout(() => process.stdout.write(JSON.stringify(statuses), () => process.exit()), Number(seconds) * 1000);
