import { spawnSync } from "node:child_process";
import { hostname } from "node:os";
import { expect, onTestFinished, test } from "vitest";
import { BINARY, until } from "../../scripts/support/child.ts";
import { revocation } from "../../services/core/state/kinds/revocation.ts";
import { openEmbeddedStore } from "../../services/store/embedded/embedded-store.ts";
import { START } from "../../services/store/ports/scan.ts";
import { spawn } from "../support/processes.ts";
import { scratchFolder } from "../support/scratch.ts";

const OPEN = `const root = require("lmdb").open({ path: process.argv[1], noSubdir: false, overlappingSync: false });`;
const READ = `root.get("key"); console.error("reading as " + process.pid); setTimeout(() => {}, 60_000);`;
const AS_PID_1 = ["--map-root-user", "--pid", "--fork", "--kill-child"];
const hasContainers = spawnSync("unshare", [...AS_PID_1, "true"]).status === 0;

test("beside a process that is frozen in a write, a start and a running store say why they wait, and then go on", async () => {
  const [folder, logged] = [scratchFolder(), []];
  const store = await openEmbeddedStore(folder, Date.now, (line) => logged.push(line));
  const freeze = `root.transactionSync(() => { console.error("locked"); process.kill(process.pid, "SIGSTOP"); });`;
  const frozen = spawn(process.execPath, ["-e", OPEN + freeze, folder]);
  await frozen.waitFor(/locked/);

  const backup = spawn(process.execPath, [BINARY, "backup", "--data-dir", folder]);
  const merging = store.feed.merge([revocation("cred_1", Number.POSITIVE_INFINITY)]);
  await backup.waitFor(/^stripe-proxy: still waiting for the data folder .* another process is frozen/);
  await until("the running store to say so", () => logged.length > 0);
  frozen.process.kill("SIGKILL");
  expect([await backup.exited, (await merging).revision]).toEqual([0, 1]);
  expect(logged).toEqual([expect.stringContaining("another process is frozen")]);
  await store.close();
});

test.skipIf(!hasContainers)(
  "a process with the same id as one in another container is refused, with the cause",
  async () => {
    const folder = scratchFolder();
    await (await openEmbeddedStore(folder)).close();
    const first = spawn("unshare", [...AS_PID_1, process.execPath, "-e", OPEN + READ, folder]);
    await first.waitFor(/reading/);
    const backup = () => spawn("unshare", [...AS_PID_1, process.execPath, BINARY, "backup", "--data-dir", folder]);

    const refused = backup();
    expect(await refused.exited).toBe(1);
    expect(refused.stderr).toMatch(/^stripe-proxy: .* in use by another process with the same process id \(1\).*\n$/);
    await first.stop("SIGKILL");
    await until("the folder to be free", async () => (await backup().exited) === 0);
  },
);

test.skipIf(!hasContainers)(
  "a proxy whose pid is hidden in another container keeps its lease until it dies",
  async () => {
    const folder = scratchFolder();
    const store = await openEmbeddedStore(folder);
    onTestFinished(() => store.close());
    // The container's next process gets a pid that is free outside.
    const pid = spawnSync("true").pid;
    const script = `echo ${pid - 1} > /proc/sys/kernel/ns_last_pid; "$@"; exit`;
    const proxy = spawn("unshare", [
      ...AS_PID_1,
      "sh",
      "-c",
      script,
      "sh",
      process.execPath,
      "-e",
      OPEN + READ,
      folder,
    ]);
    await proxy.waitFor(new RegExp(`reading as ${pid}`));
    await store.feed.read(START, { processId: `${hostname()}:${pid}:0:2`, ttlMs: 60_000 });
    expect((await store.feed.leases()).leases).toHaveLength(1);
    await proxy.stop("SIGKILL");
    await until("the lease to end", async () => (await store.feed.leases()).leases.length === 0);
  },
);
