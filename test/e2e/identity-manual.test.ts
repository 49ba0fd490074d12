import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import http from "node:http";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { until } from "../../scripts/support/child.ts";
import { findProgram } from "../../scripts/support/debian.ts";
import { reservePort } from "../../scripts/support/ports.ts";
import { runCommand, startCommand } from "../support/cli.ts";
import { send, serve } from "../support/http.ts";
import { startTrusting } from "../support/identity.ts";
import { example } from "../support/manual.ts";
import { run, spawn } from "../support/processes.ts";
import { scratchFile, scratchFolder } from "../support/scratch.ts";
import { shell } from "../support/shell.ts";
import { ADMIN_TOKEN } from "../support/system.ts";

/** Applies a recipe's role as it is written, and then with the local issuer in place of its own. */
async function startRecipe(name) {
  const system = await startTrusting();
  const env = { STRIPE_PROXY_CONTROL_URL: system.control.url, STRIPE_PROXY_ADMIN_TOKEN: ADMIN_TOKEN };
  const roles = example(name);
  for (const text of [roles, roles.replace(/issuer: \S+/, `issuer: ${system.issuer.url}`)]) {
    const { status, stderr } = await runCommand(["apply", scratchFile(text, "roles.yaml"), "--yes"], { env });
    expect([status, stderr]).toEqual([0, expect.not.stringContaining("warning")]);
  }
  return { ...system, urls: { controlUrl: system.control.url, proxyUrl: system.proxy.url } };
}

test("the Kubernetes recipe's sidecar and Node program work on the files that its pod mounts", async () => {
  const { issuer, verdict, urls } = await startRecipe("kubernetes-role");
  const { metadata, spec } = parse(example("pod-with-sidecar"));
  const [{ args, volumeMounts, startupProbe }] = spec.initContainers;
  const root = scratchFolder();
  const local = (text) => text.replace(/^\/var/, root);
  for (const { mountPath } of volumeMounts) mkdirSync(local(mountPath), { recursive: true });
  const { audience, path } = spec.volumes[0].projected.sources[0].serviceAccountToken;
  const sub = `system:serviceaccount:${metadata.namespace}:${spec.serviceAccountName}`;
  writeFileSync(local(join(volumeMounts[0].mountPath, path)), await issuer.token({ aud: [audience], sub }));

  startCommand(args.map(local), { env: { STRIPE_PROXY_CONTROL_URL: urls.controlUrl } });
  const [probe, ...probed] = startupProbe.exec.command.map(local);
  await until("the probe", async () => (await run(probe, probed)).status === 0);
  expect(await verdict(readFileSync(probed.at(-1), "utf8"), "POST /v1/invoices")).toBe("allowed");

  const program = example("role-authenticator")
    .replace("/var", root)
    .replace("9090", new URL(urls.proxyUrl).port)
    .replace("http://127.0.0.1:9091", urls.controlUrl);
  expect((await run(process.execPath, ["--input-type=module"], { input: program })).stdout).toBe("list\n");
});

test("the GitHub Actions recipe fetches the job's token, and another job fails as the manual shows", async () => {
  const { issuer, verdict, causeOf, urls } = await startRecipe("github-role");
  const job = { sub: "repo:acme/shop:ref:refs/heads/main", repository_id: "123456", ref: "refs/heads/main" };
  const runner = await serve(
    http.createServer(async ({ url, headers }, response) => {
      const query = new URL(url, runner).searchParams;
      if (headers.authorization !== "Bearer job" || !query.has("api-version")) return response.writeHead(401).end();
      response.end(JSON.stringify({ value: await issuer.token({ ...job, aud: query.get("audience") }) }));
    }),
  );
  const env = {
    ACTIONS_ID_TOKEN_REQUEST_URL: `${runner}/token?api-version=2.0`,
    ACTIONS_ID_TOKEN_REQUEST_TOKEN: "job",
    GITHUB_ENV: scratchFile(""),
  };
  const output = await shell(parse(example("github-workflow")).steps[0].run, { ...urls, env });
  const [, credential] = /^STRIPE_API_KEY=(.*)\n$/.exec(readFileSync(env.GITHUB_ENV, "utf8"));
  expect([output, await verdict(credential, "POST /v1/prices")]).toEqual([`::add-mask::${credential}\n`, "allowed"]);

  const another = issuer.token({ ...job, repository_id: "654321", ref: "refs/heads/try" });
  expect(await causeOf(another, { role: "prices" })).toBe(example("failed-exchange").trim());
});

test("each signed-in customer gets their own objects and their own budget, across sign-ins", async () => {
  const { issuer, expectVerdicts, causeOf, urls } = await startRecipe("customer-role");
  const tokenFor = (customer) => issuer.token({ aud: "support-chat", sub: "user-1", stripe_customer: customer });
  async function signIn(customer) {
    const env = { ID_TOKEN: await tokenFor(customer) };
    return JSON.parse(await shell(example("exchange-with-curl"), { ...urls, env })).credential;
  }
  await expectVerdicts(await signIn("cus_mine"), [
    ["POST /v1/refunds charge=ch_mine&amount=1500", "allowed"],
    ["POST /v1/refunds charge=ch_other&amount=1", "customer_not_allowed"],
  ]);
  await expectVerdicts(await signIn("cus_mine"), [["POST /v1/refunds charge=ch_mine&amount=501", "budget_exceeded"]]);
  await expectVerdicts(await signIn("cus_other"), [["POST /v1/refunds charge=ch_other&amount=2000", "allowed"]]);
  for (const customer of [undefined, "", ["cus_mine"]])
    expect(await causeOf(tokenFor(customer), { role: "self-service" })).toContain("not a cus_… id");
});

test("the manual's nginx lets a login through, and nothing else", async () => {
  const { issuer, control } = await startTrusting();
  const [{ path, env }, port, folder] = [findProgram("nginx"), await reservePort(), scratchFolder()];
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${folder};`);
  const locations = example("exchange-only").replace("http://127.0.0.1:9091", control.url);
  const config = `daemon off; master_process off; pid ${folder}/pid; events {}
    http { access_log off; ${temporary.join("")} server { listen 127.0.0.1:${port}; ${locations} } }`;
  spawn(path, ["-e", "stderr", "-c", scratchFile(config)], { env });
  const url = `http://127.0.0.1:${port}`;
  await until("nginx", () => fetch(url).catch(() => false));

  const login = ["login", "--role", "billing", "--token-file", "-", "--control-url", url];
  expect((await runCommand(login, { input: await issuer.token() })).stdout).toMatch(/^sk_test_proxy1/);
  const service = "/stripeproxy.v1.CredentialService";
  for (const [other, status] of [
    [`${service}/ListCredentials`, 404],
    [`${service}/ExchangeToken/../ListCredentials`, 404],
    [`${service}/ListCredentials?/../ExchangeToken`, 404],
    [`${service}/ListCredentials/../ExchangeToken`, 401],
    ["/readyz", 404],
  ]) {
    const answer = await send(url, ADMIN_TOKEN, `POST ${other}`, { "content-type": "application/json" }, "{}");
    expect(answer.status, other).toBe(status);
  }
});
