import { Code, createClient } from "@connectrpc/connect";
import { createConnectTransport, createGrpcTransport, createGrpcWebTransport } from "@connectrpc/connect-node";
import { expect, test } from "vitest";
import { Health, HealthCheckResponse_ServingStatus } from "../../gen/health/v1/health_pb.ts";
import { until } from "../../scripts/support/child.ts";
import { CredentialService, TenantService, WebhookService } from "../../services/client/client.ts";
import { begin, send, sendRaw } from "../support/http.ts";
import { run } from "../support/processes.ts";
import { ADMIN_TOKEN, failureOf, STRIPE_KEY, startSystem } from "../support/system.ts";

const SIGN = "POST /stripeproxy.v1.CredentialService/SignCredential";

test("Connect, gRPC and gRPC-Web share one port, over HTTP/1.1 and HTTP/2", async () => {
  const { control } = await startSystem();
  const over = (httpVersion) => ({ baseUrl: control.url, httpVersion });
  for (const transport of [
    createConnectTransport(over("1.1")),
    createConnectTransport(over("2")),
    createGrpcTransport(over("2")),
    createGrpcWebTransport(over("1.1")),
    createGrpcWebTransport(over("2")),
  ]) {
    const sign = (token, role = "") =>
      createClient(CredentialService, transport).signCredential(
        { role, policy: { grants: ["*:read"] } },
        { headers: { authorization: `Bearer ${token}` } },
      );
    expect((await sign(ADMIN_TOKEN)).credential).toMatch(/^sk_test_proxy1/);
    expect((await failureOf(sign("wrong"))).code).toBe(Code.Unauthenticated);
    // The error quotes the name cut short, and gRPC cannot encode half a character.
    expect((await failureOf(sign(ADMIN_TOKEN, `a${"🙂".repeat(50)}`))).code).toBe(Code.InvalidArgument);
    expect((await createClient(Health, transport).check({})).status).toBe(HealthCheckResponse_ServingStatus.SERVING);
  }
});

test("a request without a usable Host gets 400, and the control plane goes on", async () => {
  const { control, sign } = await startSystem();
  for (const rest of ["HTTP/1.0", "HTTP/1.1\r\nHost: ::1:9091\r\nConnection: close"])
    expect(await sendRaw(control.url, `${SIGN} ${rest}\r\n\r\n`)).toMatch(/^HTTP\/1.1 400 /);
  expect((await sign(["*:read"])).id).toMatch(/^cred_/);
});

test("the real buf curl needs no schema", async () => {
  const { control, expectVerdicts } = await startSystem();
  const curl = (...args) => run("node_modules/.bin/buf", ["curl", "--http2-prior-knowledge", ...args]);
  expect((await curl("--list-methods", control.url)).stdout).toContain("stripeproxy.v1.TenantService/PutTenant");
  const signed = await curl(
    "-H",
    `Authorization: Bearer ${ADMIN_TOKEN}`,
    "-d",
    '{"policy":{"grants":["balance:read"]},"ttl":"60s"}',
    control.url + SIGN.slice(5),
  );
  await expectVerdicts(JSON.parse(signed.stdout).credential, [["GET /v1/balance", "allowed"]]);
});

test("every RPC that needs a token refuses a wrong one before its body has been sent", async () => {
  const { control } = await startSystem();
  const all = [CredentialService, TenantService, WebhookService].flatMap(({ methods }) => methods);
  for (const method of all.filter(({ name }) => name !== "ExchangeToken"))
    for (const token of [undefined, `${ADMIN_TOKEN}x`, STRIPE_KEY]) {
      const { outgoing, reply } = begin(control.url, token, `POST /${method.parent.typeName}/${method.name}`, {
        "content-type": "application/json",
        "content-length": 10,
      });
      outgoing.flushHeaders();
      expect((await reply).json().code, method.name).toBe("unauthenticated");
      outgoing.destroy();
    }
});

test("an unknown field is refused at any depth, in JSON and in binary, and so is a message over 64 KiB", async () => {
  const { control, credentials } = await startSystem();
  const json = async (body) => (await send(control.url, ADMIN_TOKEN, SIGN, {}, JSON.stringify(body))).json();
  expect(await json({ policy: { grants: ["*:read"], costumer: "cus_1" } })).toMatchObject({
    code: "invalid_argument",
    message: expect.stringContaining("costumer"),
  });
  expect(await json({ name: "x".repeat(70_000) })).toMatchObject({ code: "resource_exhausted" });

  const grants = [0x0a, 6, ...Buffer.from("*:read")];
  for (const bytes of [
    [0x1a, 8, ...grants, 0x78, 1],
    [0x1a, 10, ...grants, 0x78, 1],
    [0x1a, 12, ...grants, 0x32, 2, 0x78, 1],
  ])
    expect(
      (await send(control.url, ADMIN_TOKEN, SIGN, { "content-type": "application/proto" }, Buffer.from(bytes))).json(),
    ).toMatchObject({ code: "invalid_argument", message: expect.stringContaining("field number 15") });
  expect((await credentials.listCredentials({})).credentials).toEqual([]);
});

test("each call has an audit line that says who did what and why", async () => {
  const { sign, as, credentials, control, audit } = await startSystem();
  const parent = await sign({ grants: ["*:read"], canDelegate: true }, { name: "jobs" });
  const child = await as(parent).sign({});
  await credentials.revokeCredential({ credential: child.text, reason: `leaked: ${child.text}` });
  await send(control.url, "wrong", SIGN, {}, "{}");
  await until("four lines", () => audit.length === 4);

  expect(audit).toMatchObject([
    {
      type: "admin",
      operation: "SignCredential",
      actor: "admin",
      credential_id: parent.id,
      name: "jobs",
      grants: ["*:read"],
      code: "ok",
      client_address: "127.0.0.1",
    },
    { actor: parent.id, credential_id: child.id, parent_id: parent.id, tenant: "default" },
    {
      operation: "RevokeCredential",
      actor: "admin",
      credential_id: child.id,
      reason: "leaked: [hidden]",
      complete: true,
    },
    { actor: "unknown", code: "unauthenticated" },
  ]);
});
