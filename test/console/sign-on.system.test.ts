// Single sign-on and sign-on proxies, in a real browser, behind a real nginx.
import http from "node:http";
import { expect, test } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { findProgram } from "../../scripts/support/debian.ts";
import { reservePort } from "../../scripts/support/ports.ts";
import { expectUsable, PHONE, shows, signIn, useBrowser } from "../support/console.ts";
import { serve } from "../support/http.ts";
import { startIssuer } from "../support/issuer.ts";
import { spawn } from "../support/processes.ts";
import { startProvider } from "../support/provider.ts";
import { scratchFile, scratchFolder } from "../support/scratch.ts";
import { startServers } from "../support/servers.ts";
import { person, ssoFlags } from "../support/sso.ts";
import { startSystem } from "../support/system.ts";

const open = useBrowser();

/** It overwrites `Authorization`, as a company's sign-on proxy does. */
async function startNginx(port, locations) {
  const [{ path, env }, folder] = [findProgram("nginx"), scratchFolder()];
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${folder};`);
  const config = `daemon off; master_process off; pid ${folder}/pid; events {}
    http { access_log off; ${temporary.join("")} proxy_set_header Authorization "Bearer the.proxys.own";
      server { listen 127.0.0.1:${port}; location / { return 404; } ${locations} } }`;
  spawn(path, ["-e", "stderr", "-c", scratchFile(config)], { env });
  await until("nginx", () => fetch(`http://127.0.0.1:${port}`).catch(() => false));
}

/** Closes the page, and forgives what it asked for outside the URL that it was opened at, if that matches. */
async function closeAllowing(page, pattern) {
  await page.close();
  page.faults.splice(0, Infinity, ...page.faults.filter((each) => !pattern.test(each)));
}

test("behind a sign-on proxy a token signs in, also at a path that is typed without its final slash", async () => {
  const [system, port] = await Promise.all([startSystem(), reservePort()]);
  const { url } = system.control;
  await startNginx(port, `location /a/ops { proxy_pass ${url}/console; } location /b { proxy_pass ${url}/console/; }`);
  const { token } = await system.operator("finance", "reviewer");
  for (const folder of [`http://127.0.0.1:${port}/a/ops`, `http://127.0.0.1:${port}/b`]) {
    const page = await signIn(await open(`${folder}?x=1`), token);
    expect(page.url()).toBe(`${folder}/?x=1`);
    await page.link("Approvals").click();
    await page.reload();
    await shows(page.locator("body"), /finance reviewer access.*Nothing is waiting/);
    await closeAllowing(page, new RegExp(`^${folder}|/assets/|MIME type`));
  }
});

test("a person signs in with SSO across two control planes, gets a token, and is told when they cannot", async () => {
  const port = await reservePort();
  // Another site than the provider's, so that the browser applies its rules for cookies.
  const url = `http://localhost:${port}/ops/`;
  const people = { u1: person("ana", "finance"), u2: person("guest", "<b>visitors</b>") };
  const provider = await startProvider({ people, redirectUris: [`${url}sso/callback`] });
  const servers = await startServers({ flags: ssoFlags(provider.url, url), proxies: 0 });
  const other = await servers.start("control-plane");
  await startNginx(
    port,
    `location /ops/ { proxy_pass ${servers.controlUrl}/console/; }
     location /ops/sso/callback { proxy_pass ${other.url}/console/sso/callback; }`,
  );
  async function signInAs(page, subject) {
    await page.button("Sign in with SSO").click();
    await page.getByLabel("Login").fill(subject);
    await page.button("Continue").click();
  }
  const list = async (token) => (await servers.cli(["list"], { env: { STRIPE_PROXY_ADMIN_TOKEN: token } })).status;

  const page = await open(`${url}activity?verdict=refused`, PHONE);
  await signInAs(page, "u2");
  await shows(page.getByRole("alert"), /You have no access.*You are in '<b>visitors<\/b>'/);
  expect(page.url()).toBe(url);
  await expectUsable(page);

  await page.context().clearCookies();
  await page.goto(`${url}activity?verdict=refused`);
  await signInAs(page, "u1");
  await shows(page.locator(".who"), /ana@example.com/);
  expect(page.url()).toBe(`${url}activity?verdict=refused`);
  await page.link("Command-line token").click();
  const token = await page.locator("pre").innerText();
  await expectUsable(page);
  expect(await list(token)).toBe(0);
  await page.button("Sign out").click();
  await page.button("Sign in with SSO").waitFor();
  expect([await list(token), await page.context().cookies(`${url}sso/`)]).toEqual([1, []]);

  provider.fault = (_request, response) => response.writeHead(502).end();
  await page.button("Sign in with SSO").click();
  await shows(page.getByRole("alert"), /identity provider is unavailable: it answered 502/);
  await signIn(page);
  await closeAllowing(page, new RegExp(`^(${url}|${provider.url})`));
});

test("a client in a browser can follow /mcp/ROLE's challenge, and the console says what revoking its person means", async () => {
  const [system, issuer] = await Promise.all([startSystem({ publicUrl: "https://example.com" }), startIssuer()]);
  await system.putRole("support", ["charges:read"], { trusts: [issuer.trust({ mcp: true })] });
  const client = await open(await serve(http.createServer((_, response) => response.end())));
  const ask = (path, authorization, body) =>
    client.evaluate(
      async ([url, init]) => {
        const answer = await fetch(url, init);
        return `${answer.headers.get("www-authenticate")} ${await answer.text()}`;
      },
      [
        system.proxy.url + path,
        {
          method: body ? "POST" : "GET",
          headers: { authorization, "content-type": "application/json", "mcp-protocol-version": "2025-11-25" },
          body,
        },
      ],
    );
  const limits = '{"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": {"name": "stripe_proxy_limits"}}';
  const [, metadata] = /resource_metadata="https:..example.com(.*?)"/.exec(await ask("/mcp/support", "", limits));
  expect(await ask(metadata, "")).toContain(issuer.url);
  const [id] = /cred_\w+/.exec(await ask("/mcp/support", `Bearer ${await issuer.token()}`, limits));
  await closeAllowing(client, /^http\S+\/mcp\/support$/);

  await until("the person's record", () => system.store.records.get(id));
  const page = await signIn(await open(`${system.control.url}/console/credentials/${id}`));
  await page.button("Revoke").click();
  await shows(page.getByRole("dialog"), /Revoke this person\? .* could never sign in over MCP again/);
});
