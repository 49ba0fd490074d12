import { once } from "node:events";
import net from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { Child } from "../../scripts/support/child.ts";
import { listenOnLoopback } from "../../scripts/support/listen.ts";
import { reservePort, tryToReserve } from "../../scripts/support/ports.ts";

test("a reserved port can be listened on, and goes to nobody else while it is closed", async () => {
  const port = await reservePort();
  const server = net.createServer();
  await once(server.listen(port, "127.0.0.1"), "listening");
  await once(server.close(), "close");
  expect(await tryToReserve(port)).toBe(false);

  const script = `import("./scripts/support/ports.ts").then((ports) => ports.tryToReserve(${port})).then(console.log)`;
  const other = new Child(process.execPath, ["--import", "tsx", "-e", script], { env: { FORCE_COLOR: "0" } });
  expect([await other.exited, other.stdout]).toEqual([0, "false\n"]);
});

test("a port that another program listens on is not reserved", async () => {
  const server = net.createServer();
  onTestFinished(() => server.close());
  expect(await tryToReserve(await listenOnLoopback(server))).toBe(false);
});
