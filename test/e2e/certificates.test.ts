import { readFileSync } from "node:fs";
import https from "node:https";
import { expect, onTestFinished, test, vi } from "vitest";
import { withAgent } from "../../services/cli/http.ts";
import { createClients, roleAuthenticator } from "../../services/client/client.ts";
import { jsonGetter } from "../../services/egress/get-json.ts";
import { Poster } from "../../services/egress/post.ts";
import { runCommand } from "../support/cli.ts";
import { serve } from "../support/http.ts";
import { certificate } from "../support/scratch.ts";
import { ADMIN_TOKEN } from "../support/system.ts";

test("NODE_TLS_REJECT_UNAUTHORIZED=0 turns verification off for no outgoing connection", async () => {
  const { cert, key } = certificate();
  const server = https.createServer({ cert: readFileSync(cert), key: readFileSync(key) }, (_, response) =>
    response.end(),
  );
  const host = new URL(await serve(server)).host;
  const url = `https://${host}`;
  const poster = new Poster();
  vi.stubEnv("NODE_TLS_REJECT_UNAUTHORIZED", "0");
  onTestFinished(() => Promise.all([vi.unstubAllEnvs(), poster.close()]));
  const get = (agent) =>
    new Promise((resolve, reject) =>
      https.get(url, { agent }, (response) => resolve(response.resume().statusCode)).on("error", reject),
    );
  expect(await get(false)).toBe(200);

  for (const attempt of [
    () => poster.post({ url }, Buffer.from("{}")),
    () => jsonGetter(undefined)(url),
    () => withAgent({}, new URL(url), get),
    () => createClients({ url, token: ADMIN_TOKEN }).roles.listRoles({}),
    () => roleAuthenticator({ controlUrl: url, role: "billing", token: "a.b.c" })({ headers: {} }),
  ])
    await expect(attempt(), String(attempt)).rejects.toThrow("self-signed certificate");
  for (const args of [
    ["status", "--control-url", url, "--admin-token", ADMIN_TOKEN],
    ["console", "--control-url", url, "--admin-token", ADMIN_TOKEN],
    ["backup", "--redis", `rediss://${host}`],
    ["backup", "--redis", `rediss://${host.replace("127.0.0.1", "localhost")}`],
  ])
    expect((await runCommand(args)).stderr, args.join(" ")).toContain("self-signed certificate");

  // The client of Sentinel hides the cause. A command that reached the server would be an error of its HTTP parser.
  const codes = [];
  server.on("clientError", ({ code }, socket) => codes.push(code) && socket.destroy());
  expect((await runCommand(["backup", "--redis", `rediss+sentinel://${host}/main`])).status).toBe(1);
  expect(codes.filter((code) => code.startsWith("HPE_"))).toEqual([]);
});
