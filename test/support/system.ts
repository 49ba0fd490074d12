import { PassThrough } from "node:stream";
import { fromJson } from "@bufbuild/protobuf";
import { expect, onTestFinished } from "vitest";
import { until } from "../../scripts/support/child.ts";
import { reservePort } from "../../scripts/support/ports.ts";
import { createClients, PutRoleRequestSchema, SignCredentialRequestSchema } from "../../services/client/client.ts";
import { startControlPlane } from "../../services/control-plane/control-plane.ts";
import { startDataPlane } from "../../services/data-plane/data-plane.ts";
import { AuditLog } from "../../services/runtime/recording/audit-log.ts";
import { startWebhookRelay } from "../../services/webhook-relay/webhook-relay.ts";
import { send } from "./http.ts";
import { ageEpoch, newPlace, openStore } from "./stores.ts";
import { startStripe } from "./stripe.ts";

export const STRIPE_KEY = "sk_test_realkey0123456789";
export const SECRET = "a-secret-for-tests-0123456789abcdef";
export const ADMIN_TOKEN = "an-admin-token-for-tests-0123456789";

/** Clients, and `sign`, `putRole` and `signFor` a role, with a policy in the RPC's JSON. */
export function caller(url, token = ADMIN_TOKEN) {
  const clients = createClients({ url, token });
  async function sign(policy, more = {}) {
    const request = fromJson(SignCredentialRequestSchema, {
      policy: Array.isArray(policy) ? { grants: policy } : policy,
      ...more,
    });
    const { credential, info } = await clients.credentials.signCredential(request);
    return { text: credential, id: info.id, info };
  }
  const putRole = (id, policy, { expectedVersion, ...more } = {}) =>
    clients.roles.putRole(
      fromJson(PutRoleRequestSchema, {
        role: { id, policy: Array.isArray(policy) ? { grants: policy } : policy, ...more },
        ...(expectedVersion !== undefined && { expectedVersion: String(expectedVersion) }),
      }),
    );
  /** Creates an operator, and gives its clients. */
  async function operator(name, access, more = {}) {
    const { token } = await clients.operators.createOperator({ name, access, ...more });
    return { ...caller(url, token), token };
  }
  /** The entries that match, once their counts add up to this. */
  async function entries(count, filters = {}) {
    let found = [];
    await until(`${count} in activity`, async () => {
      ({ entries: found } = await clients.activity.listActivity({ pageSize: 1000, ...filters }));
      return found.reduce((sum, entry) => sum + entry.count, 0) >= count;
    });
    return found;
  }
  return {
    ...clients,
    operator,
    entries,
    sign,
    putRole,
    signFor: (role, policy = {}, more = {}) => sign(policy, { role, ...more }),
  };
}

/** Both planes in this process, on real sockets and a real store, in front of a stand-in for Stripe. */
export async function startSystem({
  store: kind = "redis",
  place = newPlace(kind),
  keys = {},
  timeoutMs = 30_000,
  origins = {},
  capacity = undefined,
  retention = undefined,
  notify = undefined,
  ...context
} = {}) {
  const stripe = await startStripe();
  const store = await openStore(place);
  const audit = [];
  const logged = [];
  const output = new PassThrough().on("data", (text) =>
    audit.push(
      ...String(text)
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line)),
    ),
  );
  const clock = { offsetMs: 0 };
  const upstream = {
    timeoutMs,
    origins: { api: stripe.url, files: stripe.url, connect: stripe.url, meter_events: stripe.url, ...origins },
  };

  async function start(starter, settings, { keys: ownKeys = keys, waitsForReady = true, ...own } = {}) {
    const service = await starter(
      {
        keys: { stripeKey: STRIPE_KEY, secrets: [SECRET], formerStripeKeys: [], acceptClassic: true, ...ownKeys },
        version: "2.0.0",
        store,
        maxStalenessMs: 30_000,
        trustedProxies: [],
        listen: { host: "127.0.0.1", port: await reservePort() },
        audit: new AuditLog(output, (line) => logged.push(line)),
        log: (line) => logged.push(line),
        clock: () => Date.now() + clock.offsetMs,
        ...context,
        ...own,
      },
      settings,
    );
    let stopped: Promise<void> | undefined;
    const stop = (drainMs = 0) => {
      stopped ??= service.stop(drainMs);
      return stopped;
    };
    onTestFinished(() => stop());
    if (waitsForReady) await until("the service to be ready", service.ready);
    return { ...service, stop };
  }

  const startControl = (own, more) => start(startControlPlane, { ...more, adminToken: ADMIN_TOKEN, retention }, own);
  const startProxy = (own) => start(startDataPlane, { upstream, capacity, notify }, own);
  const startRelay = (own) => start(startWebhookRelay, { upstream }, own);
  const control = await startControl();
  const proxy = await startProxy();
  if (place.url) await ageEpoch(place);
  onTestFinished(() => expect(logged.filter((line) => line.includes("unexpected error"))).toEqual([]));

  const call = (credential, line, headers, body) =>
    send(proxy.url, credential?.text ?? credential, line, headers, body);

  /** Sends a request, and checks that a refused one did not reach Stripe. Look-ups are allowed for. */
  async function verdict(credential, line, headers, body) {
    stripe.seen.length = 0;
    const answer = await call(credential, line, headers, body);
    const [method, path] = line.split(" ");
    const arrived = stripe.seen.filter(
      (seen) => seen.method === method && seen.path.startsWith(path) && seen.headers["user-agent"] !== "stripe-proxy",
    );
    const provedOnAnswer = method === "GET" && answer.reason === "customer_not_allowed";
    if (!provedOnAnswer)
      expect(arrived.length, `${line}: requests at Stripe, answered ${answer.text}`).toBe(answer.reason ? 0 : 1);
    const missing = answer.headers["stripe-proxy-missing-grants"];
    return missing ? `needs ${missing}` : answer.verdict;
  }

  /** Checks rows of a request, its verdict, and headers if any, all under one credential or policy. */
  async function expectVerdicts(policy, rows) {
    const credential = typeof policy === "string" || policy.text ? policy : await admin.sign(policy);
    const got = [];
    for (const [line, , headers] of rows) got.push([line, await verdict(credential, line, headers)]);
    expect(got).toEqual(rows.map(([line, wanted]) => [line, wanted]));
  }

  const admin = caller(control.url);
  return {
    ...admin,
    as: ({ text }) => caller(control.url, text),
    stripe,
    store,
    place,
    control,
    proxy,
    audit,
    logged,
    clock,
    call,
    verdict,
    expectVerdicts,
    startControl,
    startProxy,
    startRelay,
  };
}

export const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable("the call succeeded"),
    (error) => error,
  );
