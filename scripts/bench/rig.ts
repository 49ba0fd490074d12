// The processes of a run. What is measured has core 0; the load, the upstream and Redis share core 1.
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Writable } from "node:stream";
import { create, type MessageInitShape } from "@bufbuild/protobuf";
import { Redis } from "ioredis";
import { PolicySchema } from "../../gen/stripeproxy/v1/policy_pb.ts";
import { ID_BYTES } from "../../services/core/credential/id.ts";
import { Keyring } from "../../services/core/credential/keyring.ts";
import { signNative } from "../../services/core/credential/native.ts";
import { encodePayload } from "../../services/core/credential/payload.ts";
import { DAY_MS } from "../../services/core/time.ts";
import { START } from "../../services/store/ports/scan.ts";
import type { Store } from "../../services/store/ports/store.ts";
import { openRedisStore } from "../../services/store/redis/redis-store.ts";
import { writeCertificate } from "../support/certificate.ts";
import { BINARY, Child, until } from "../support/child.ts";
import { findProgram } from "../support/debian.ts";
import { reservePort } from "../support/ports.ts";
import { type RedisProcess, startRedisProcess } from "../support/redis-process.ts";

export const MEASURED_CORE = "0";
export const LOAD_CORE = "1";
export const ADMIN_TOKEN = "an-admin-token-for-the-benchmark";
export const SECRET = "a-secret-for-the-benchmark";
export const keyring = new Keyring({ secrets: [SECRET], formerStripeKeys: [] });

export interface Build {
  name: string;
  binary: string;
}

export interface Server {
  url: string;
  child: Child;
}

/** Of all its threads, in the kernel too. */
export function cpuMs({ child }: Server): number {
  const fields = readFileSync(`/proc/${child.process.pid}/stat`, "utf8").split(") ")[1]?.split(" ") ?? [];
  return (Number(fields[11]) + Number(fields[12])) * 10;
}

/** `VmRSS` is the present size and `VmHWM` the peak. */
export function memoryMb({ child }: Server, field: "VmRSS" | "VmHWM"): number {
  return (
    Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${child.process.pid}/status`, "utf8"))?.[1]) /
    1000
  );
}

/** Signs without a control plane, since the runs need hundreds of thousands. */
export function sign(init: MessageInitShape<typeof PolicySchema>, tenant = "default"): string {
  const issueTimeMs = Date.now();
  const payload = encodePayload({
    idBytes: randomBytes(ID_BYTES),
    tenant,
    generation: 0,
    issueTimeMs,
    expireTimeMs: issueTimeMs + DAY_MS,
    ancestors: [],
    policy: create(PolicySchema, init),
  });
  return signNative({ mode: "test", payload, signer: keyring.signer });
}

const CUSTOMER = JSON.stringify(
  {
    id: "cus_1",
    object: "customer",
    email: "a@example.com",
    metadata: Object.fromEntries(Array.from({ length: 34 }, (_, n) => [`key_${n}`, `the value of ${n}`])),
  },
  null,
  2,
);

const ANSWER = `default_type application/json; add_header Request-Id req_1; return 200 '${CUSTOMER}';`;

export class Rig {
  readonly #folder = mkdtempSync(join(tmpdir(), "stripe-proxy-bench-"));
  /** Every process of the run trusts it. */
  readonly certificate = writeCertificate(this.#folder);
  /** Each is a folder of its own, which a master process gives to its workers' user. */
  readonly #nginxTemporaryPaths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
    .map((kind) => `${kind}_temp_path ${join(this.#folder, kind)};`)
    .join("");
  readonly #children: Child[] = [];
  readonly #stores: Store[] = [];
  #redis?: RedisProcess;
  /** nginx, answering every request with a 1.2 KB customer. */
  upstreamUrl = "";

  /** `builds` ends with the working tree's. */
  private constructor(
    readonly builds: Build[],
    readonly rounds: number,
  ) {}

  static async start(earlier: Build[], rounds: number): Promise<Rig> {
    const rig = new Rig([...earlier, { name: "this tree", binary: BINARY }], rounds);
    // All that this process starts inherits its core, unless it is given another.
    execFileSync("taskset", ["--all-tasks", "--pid", "--cpu-list", LOAD_CORE, String(process.pid)]);
    rig.#redis = await startRedisProcess();
    rig.upstreamUrl = (await rig.nginx(LOAD_CORE, ANSWER)).url;
    return rig;
  }

  file(text: string): string {
    const path = join(this.#folder, randomBytes(6).toString("hex"));
    writeFileSync(path, text);
    return path;
  }

  spawn(core: string, command: string, args: string[], options: ConstructorParameters<typeof Child>[2] = {}): Child {
    const env = { NODE_EXTRA_CA_CERTS: this.certificate.cert, ...options.env };
    const child = new Child("taskset", ["--cpu-list", core, command, ...args], { ...options, env });
    this.#children.push(child);
    return child;
  }

  async nginx(core: string, location: string): Promise<Server> {
    const { path, env } = findProgram("nginx");
    const port = await reservePort();
    const config = `daemon off; master_process off; pid ${this.file("")}; events { worker_connections 4096; }
      http { access_log off; keepalive_requests 100000000; client_max_body_size 0; ${this.#nginxTemporaryPaths} server { listen 127.0.0.1:${port}; location / { ${location} } } }`;
    return this.#answering(this.spawn(core, path, ["-e", "stderr", "-c", this.file(config)], { env }), port);
  }

  /** One of the scripts beside this file, which gets its port and then `args`. */
  async script(core: string, name: string, args: string[]): Promise<Server> {
    const port = await reservePort();
    return this.#answering(
      this.spawn(core, process.execPath, ["--import", "tsx", `scripts/bench/${name}`, String(port), ...args]),
      port,
    );
  }

  async #answering(child: Child, port: number): Promise<Server> {
    const url = `http://127.0.0.1:${port}`;
    await until(url, async () => (await fetch(url)).arrayBuffer());
    return { url, child };
  }

  /** A store that proxies can serve from at once. */
  async store(prefix: string): Promise<Store> {
    const store = await openRedisStore(this.#redis?.url ?? "", prefix);
    this.#stores.push(store);
    await store.feed.markSeeded((await store.feed.read(START)).position.epoch);
    return store;
  }

  /** A number from Redis's `INFO`. Asking takes a connection. */
  async redisInfo(field: string): Promise<number> {
    const client = new Redis(this.#redis?.url ?? "");
    const info = await client.info();
    client.disconnect();
    return Number(new RegExp(`^${field}:(.*)`, "m").exec(info)?.[1]);
  }

  /** For an embedded store. */
  dataDir(): string {
    return mkdtempSync(join(this.#folder, "data-"));
  }

  /** Its audit log goes down a pipe to a reader on the other core, as it would in a container. */
  async service(
    name: string,
    prefix: string,
    { core = MEASURED_CORE, uri = this.upstreamUrl, flags = [] as string[], binary = BINARY } = {},
  ): Promise<Server> {
    const reader = this.spawn(LOAD_CORE, "cat", [], { stdio: ["pipe", "ignore", "ignore"] });
    const settings = [
      "--stripekey",
      "sk_test_benchmark",
      "--secret",
      SECRET,
      "--admin-token",
      ADMIN_TOKEN,
      ...(flags.includes("--data-dir") ? [] : ["--redis", this.#redis?.url ?? "", "--redis-prefix", prefix]),
      "--uri",
      uri,
    ];
    const child = this.spawn(
      core,
      process.execPath,
      [binary, name, "--listen", "127.0.0.1:0", "--control-listen", "127.0.0.1:0", ...settings, ...flags],
      { stdio: ["ignore", reader.process.stdin as Writable, "pipe"] },
    );
    return { child, url: await child.serviceUrl(name === "serve" ? "data-plane" : name) };
  }

  async stop(): Promise<void> {
    await Promise.all([...this.#stores.map((store) => store.close()), ...this.#children.map((child) => child.stop())]);
    await this.#redis?.stop();
    rmSync(this.#folder, { recursive: true, force: true });
  }
}
