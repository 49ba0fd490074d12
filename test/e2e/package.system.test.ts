import { cpSync, existsSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { findPythonWithStripe, findRuby } from "../../scripts/support/debian.ts";
import { shows, useBrowser } from "../support/console.ts";
import { checksIn, namesWith } from "../support/doctor.ts";
import { send } from "../support/http.ts";
import { example } from "../support/manual.ts";
import { agentOnStdio, NEWEST } from "../support/mcp.ts";
import { namespaceWith } from "../support/namespace.ts";
import { ANY_PORTS, run, spawn } from "../support/processes.ts";
import { scratchFolder } from "../support/scratch.ts";
import { flagsFor, newPlace } from "../support/stores.ts";
import { startStripe } from "../support/stripe.ts";

const INSTALL_MS = 280_000;
/** No native code can be built, as on a machine without a compiler. */
const NO_COMPILER = { NODE_GYP_FORCE_PYTHON: "false" };
const open = useBrowser();

/** Without what the outer `npm test` has put into the environment. */
async function succeed(cwd, command, ...args) {
  const env = Object.fromEntries(
    Object.keys(process.env)
      .filter((name) => /^npm_(package|lifecycle|config_local_prefix)/.test(name))
      .map((name) => [name, undefined]),
  );
  // npm may need this machine's egress proxy and certificates to reach its registry.
  const egress = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => /^((https?|no)_proxy|NODE_EXTRA_CA_CERTS)$/i.test(name)),
  );
  const { status, stdout, stderr } = await run(command, args, { cwd, env: { ...egress, ...env, ...NO_COMPILER } });
  expect(status, stdout + stderr).toBe(0);
  return stdout;
}

/** The working tree's files, apart from the checkout, since packing rebuilds the dist/ that other tests are running. */
async function copyOfProject() {
  const folder = scratchFolder();
  const files = (await succeed(".", "git", "ls-files", "--cached", "--others", "--exclude-standard"))
    .trim()
    .split("\n");
  for (const file of files.filter((each) => existsSync(each))) cpSync(file, join(folder, file));
  return folder;
}

const SOURCES = {
  async "a tarball"(folder) {
    symlinkSync(resolve("node_modules"), join(folder, "node_modules"));
    return join(folder, (await succeed(folder, "npm", "pack", "--silent")).trim());
  },
  async "a git URL"(folder) {
    await succeed(
      folder,
      "sh",
      "-c",
      "git init -q && git add . && git -c user.name=test -c user.email=test@example.com commit -qm test",
    );
    return `git+file://${folder}`;
  },
};

const TYPED_PROGRAM = `import { type CredentialInfo, createClients } from "stripe-proxy/client";
const { credentials } = createClients({ url: "", token: "" });
export const info: CredentialInfo | undefined = (await credentials.getCredential({ id: "" })).info;
// @ts-expect-error: this fails to be an error if the types are missing
credentials.getCredential({ nonsense: 1 });`;

// npm installs every development dependency to build from git, so that has a command of its own: `npm run test:git`.
test.each([import.meta.env.MODE === "git" ? "a git URL" : "a tarball"])(
  "installed from %s, it serves the main job, the console, MCP, doctor and run, and the client works with its types",
  { timeout: INSTALL_MS },
  async (source) => {
    const spec = await SOURCES[source](await copyOfProject());
    const app = scratchFolder();
    writeFileSync(join(app, "package.json"), '{"type": "module"}');
    await succeed(app, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", spec);
    for (const name of ["stripe", "preact", "vitest", "tsx", "typescript"])
      expect(existsSync(join(app, "node_modules", name)), name).toBe(false);
    for (const file of ["proto/stripeproxy/v1/policy.proto", "gen/schema/roles.schema.json"])
      expect(existsSync(join(app, "node_modules/stripe-proxy", file)), file).toBe(true);

    const [binary, stripe, env] = [
      join(app, "node_modules/.bin/stripe-proxy"),
      await startStripe(),
      { STRIPE_SECRET_KEY: "sk_test_a" },
    ];
    const server = spawn(
      binary,
      ["serve", ...ANY_PORTS, "--uri", stripe.url, "--data-dir", scratchFolder(), "--metrics-listen", "127.0.0.1:0"],
      { env, cwd: app },
    );
    const [proxyUrl, controlUrl] = [await server.serviceUrl("data-plane"), await server.serviceUrl("control-plane")];
    const parent = (
      await run(binary, ["sign", "--grant", "*:read", "--can-delegate", "--control-url", controlUrl], { env, cwd: app })
    ).stdout.trim();
    expect((await send(proxyUrl, parent, "GET /v1/balance")).status).toBe(200);
    expect((await send(proxyUrl, parent, "POST /v1/customers")).reason).toBe("grant_missing");
    expect(stripe.seen).toMatchObject([{ path: "/v1/balance", headers: { authorization: "Bearer sk_test_a" } }]);
    const doctor = await run(binary, ["doctor", "--json", "--control-url", controlUrl, "--proxy-url", proxyUrl], {
      env,
      cwd: app,
    });
    expect(doctor.status, doctor.stdout + doctor.stderr).toBe(0);
    expect(namesWith("ok", checksIn(doctor.stdout))).toEqual(expect.arrayContaining(["processes", "key:default"]));
    // Redis needs the package's Lua files.
    await succeed(app, binary, "restore", resolve("test/samples/format-2/backup.jsonl"), ...flagsFor(newPlace()));

    symlinkSync(resolve("node_modules/stripe"), join(app, "node_modules/stripe"));
    writeFileSync(
      join(app, "example.js"),
      example("renewing-credential")
        .replace("http://127.0.0.1:9091", controlUrl)
        .replace("9090", new URL(proxyUrl).port),
    );
    expect(await run(process.execPath, ["example.js"], { cwd: app, env: { PARENT: parent } })).toMatchObject({
      stdout: "list\n",
    });

    const agent = await agentOnStdio(
      ["mcp", "--proxy-url", proxyUrl],
      { STRIPE_PROXY_CREDENTIAL: parent },
      NEWEST,
      binary,
    );
    expect((await agent.use("stripe_api_search", { query: "list customers" })).text).toContain("customers:list");
    expect((await agent.read("/v1/customers/cus_1")).json).toMatchObject({ id: "cus_1" });

    const page = await open(
      (await run(binary, ["console", "--control-url", controlUrl], { env, cwd: app })).stdout.trim(),
    );
    await page.getByRole("navigation").getByRole("link", { name: "Credentials" }).click();
    await page.getByRole("searchbox").fill(parent);
    await page.keyboard.press("Enter");
    await page.button("Revoke").click();
    await page.button("Revoke permanently").click();
    await shows(page.getByRole("status"), /Revoked\. 1 proxy confirmed/);
    expect((await send(proxyUrl, parent, "GET /v1/balance")).reason).toBe("credential_revoked");

    writeFileSync(join(app, "typed.ts"), TYPED_PROGRAM);
    await succeed(
      app,
      resolve("node_modules/.bin/tsc"),
      "--strict",
      "--noEmit",
      "--skipLibCheck",
      "--module",
      "nodenext",
      "--target",
      "es2022",
      "typed.ts",
    );

    // Last, since the test is skipped from here on where there are no namespaces.
    const namespace = await namespaceWith(proxyUrl, controlUrl);
    const [python, ruby] = [findPythonWithStripe(), findRuby()];
    const script = `export URL=https://api.stripe.com/v1/balance
      node -e 'require("stripe")(process.env.STRIPE_API_KEY).balance.retrieve()'
      "${python.path}" -c 'import os, stripe; stripe.Balance.retrieve(api_key=os.environ["STRIPE_API_KEY"])'
      "${ruby.path}" -rnet/http -e 'Net::HTTP.get(URI(ENV["URL"]), "Authorization" => "Bearer " + ENV["STRIPE_API_KEY"])'`;
    const reader = (await run(binary, ["sign", "--grant", "*:read", "--control-url", controlUrl], { env, cwd: app }))
      .stdout;
    const { stderr } = await run(
      ...namespace.enter(binary, ["run", "--proxy-url", proxyUrl, "--", "sh", "-ec", script], app),
      {
        env: { ...python.env, ...ruby.env, STRIPE_PROXY_CREDENTIAL: reader },
      },
    );
    expect(stderr).toBe("stripe-proxy: 3 calls to Stripe, 0 refused.\n");
  },
);
