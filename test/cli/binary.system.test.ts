// What only the built binary can show: its real streams, exit statuses and terminal. Other tests run the CLI in process.
import { expect, test } from "vitest";
import { BINARY } from "../../scripts/support/child.ts";
import { runCommand } from "../support/cli.ts";
import { run, runBinary, spawn } from "../support/processes.ts";
import { scratchFile } from "../support/scratch.ts";
import { ADMIN_TOKEN, STRIPE_KEY, startSystem } from "../support/system.ts";

async function startControl() {
  const system = await startSystem();
  const env = { STRIPE_PROXY_CONTROL_URL: system.control.url, STRIPE_PROXY_ADMIN_TOKEN: ADMIN_TOKEN };
  return { ...system, env };
}

test("the binary prints the same, and exits with the same status, as a run in process", async () => {
  const { env, putRole } = await startControl();
  await putRole("desk", ["*:read"], { description: "夜間の請求" });
  const cases = [
    [0, ["--version"]],
    [0, ["sign", "--help"]],
    [0, ["sign", "--input", "64"], { env: { STRIPE_SECRET_KEY: STRIPE_KEY } }],
    [0, ["explain"], { input: "GET /v1/charges" }],
    [0, ["roles", "export"], { env }],
    [1, ["roles", "show", "nobody"], { env }],
    [2, ["revok"]],
  ];
  for (const [status, args, options] of cases)
    expect(await runBinary(args, options), args.join(" ")).toEqual({ ...(await runCommand(args, options)), status });
  // The bundle loads what measures wide characters only when it meets one.
  expect((await runBinary(["roles", "list"], { env })).stdout).toMatch(/desk .* 夜間の請求\n/);
});

test("a reader that leaves early is no error", async () => {
  const script = '"$0" "$1" grants "" --json | head -1';
  expect(await run("bash", ["-o", "pipefail", "-c", script, process.execPath, BINARY])).toEqual({
    status: 0,
    stdout: "{\n",
    stderr: "",
  });
});

test("on a real terminal it asks, and a yes applies", async () => {
  const { env, roles } = await startControl();
  const file = scratchFile("roles: { desk: { policy: { grants: [charges:read] } } }");
  const onTerminal = "import pty, sys; sys.exit(pty.spawn(sys.argv[1:]) and 1)";
  const child = spawn("python3", ["-c", onTerminal, process.execPath, BINARY, "apply", file], { env });
  await child.waitFor(/Apply this plan\?/);
  child.process.stdin.write("y\n");
  expect([await child.exited, (await roles.listRoles({})).roles.length]).toEqual([0, 1]);
});
