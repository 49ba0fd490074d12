// Replaces data planes one by one behind nginx, which keeps its connections to them and never repeats a POST it has sent.
import { writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Pool } from "undici";
import { until } from "../support/child.ts";
import { findProgram } from "../support/debian.ts";
import { freePort } from "../support/redis-process.ts";
import type { Rows } from "./request-cost.ts";
import { LOAD_CORE, type Rig, type Server, sign } from "./rig.ts";

const RESTARTS = 10;
const CLIENTS = 32;
/** How long after SIGTERM the balancer hears of it, as when Kubernetes updates endpoints. */
const NOTICE_MS = 500;

interface Balancer {
  url: string;
  route(replicas: readonly Server[]): void;
  stop(): Promise<unknown>;
}

/** With a master process, unlike the rig's, since only that reloads. */
async function startBalancer(rig: Rig, first: readonly Server[]): Promise<Balancer> {
  const [{ path, env }, port, config, pid] = [findProgram("nginx"), await freePort(), rig.file(""), rig.file("")];
  const write = (replicas: readonly Server[]): void =>
    writeFileSync(
      config,
      `daemon off; pid ${pid}; events {} http { access_log off; ${rig.nginxTemporaryPaths}
        upstream replicas { ${replicas.map(({ url }) => `server ${new URL(url).host};`).join("")} keepalive ${CLIENTS}; }
        server { listen 127.0.0.1:${port}; location / {
          proxy_pass http://replicas; proxy_http_version 1.1; proxy_set_header Connection ""; } } }`,
    );
  write(first);
  const nginx = rig.spawn(LOAD_CORE, path, ["-e", "stderr", "-c", config], { env });
  return {
    url: `http://127.0.0.1:${port}`,
    route(replicas) {
      write(replicas);
      nginx.process.kill("SIGHUP");
    },
    // SIGKILL would leave its workers running.
    stop: () => nginx.stop("SIGTERM"),
  };
}

/** Posts until the returned function is called. Each has a new connection, since nginx drops idle ones as it reloads. */
function postWithoutPause(url: string): () => Promise<string> {
  const pool = new Pool(url, { pipelining: 0 });
  const authorization = `Bearer ${sign({ grants: ["customers:write"] })}`;
  const headers = { authorization, "content-type": "application/x-www-form-urlencoded" };
  let [running, sent, served] = [true, 0, 0];
  async function post(): Promise<void> {
    sent++;
    const { statusCode, body } = await pool.request({ method: "POST", path: "/v1/customers", headers, body: "name=a" });
    await body.text();
    if (statusCode === 200) served++;
  }
  const clients = Array.from({ length: CLIENTS }, async () => {
    while (running) await post().catch(() => {});
  });
  return async () => {
    running = false;
    await Promise.all(clients);
    await pool.close();
    return `${sent - served} of ${sent.toLocaleString("en")} lost`;
  };
}

async function restartAll(rig: Rig, flags: string[]): Promise<string> {
  const start = (): Promise<Server> => rig.service("data-plane", "rolling", { flags });
  const replicas = [await start(), await start()];
  const balancer = await startBalancer(rig, replicas);
  try {
    await until("nginx", async () => (await fetch(`${balancer.url}/readyz`)).ok);
    const finish = postWithoutPause(balancer.url);
    for (let round = 0; round < RESTARTS; round++) {
      const next = await start();
      const exited = replicas.shift()?.child.stop("SIGTERM");
      await sleep(NOTICE_MS);
      replicas.push(next);
      balancer.route(replicas);
      await exited;
    }
    return await finish();
  } finally {
    await balancer.stop();
    await Promise.all(replicas.map(({ child }) => child.stop("SIGTERM")));
  }
}

export async function rollingRestart(rig: Rig): Promise<Rows> {
  await rig.store("rolling");
  const work = `POSTs through nginx across ${RESTARTS} restarts`;
  return [
    [`${work}, with \`--shutdown-delay 2s\``, await restartAll(rig, ["--shutdown-delay", "2s"]), "none lost"],
    [`${work}, with no delay`, await restartAll(rig, [])],
  ];
}
