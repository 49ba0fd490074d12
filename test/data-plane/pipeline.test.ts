// The pipeline behind a front that is not HTTP.
import { PassThrough } from "node:stream";
import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { Gate } from "../../services/core/access/gate.ts";
import { readHeaders } from "../../services/core/request/headers.ts";
import { Caller } from "../../services/data-plane/pipeline/call.ts";
import { handle } from "../../services/data-plane/pipeline/pipeline.ts";
import { openPlane } from "../../services/data-plane/plane.ts";
import { Share } from "../../services/runtime/capacity.ts";
import { AuditLog } from "../../services/runtime/recording/audit-log.ts";
import { FORM, MULTIPART, multipart, part } from "../support/http.ts";
import { SECRET, STRIPE_KEY, startSystem } from "../support/system.ts";

async function startFront() {
  const system = await startSystem();
  const { url } = system.stripe;
  const output = new PassThrough();
  const log = (line) => system.logged.push(line);
  const plane = openPlane(
    { store: system.store, log, clock: Date.now, audit: new AuditLog(output, log) },
    { upstream: { timeoutMs: 30_000, origins: { api: url, files: url, connect: url, meter_events: url } } },
    new Gate({ stripeKey: STRIPE_KEY, secrets: [SECRET], formerStripeKeys: [] }),
    { fresh: true },
  );
  onTestFinished(() => Promise.all([plane.upstream.close(), plane.usage.close()]));

  function run({ text }, line, bodyText = undefined, type = FORM) {
    const [method, target] = line.split(" ");
    const bytes = bodyText && Buffer.from(bodyText);
    return handle(plane, {
      method,
      target,
      headers: readHeaders(Object.entries(type).flat()),
      credentialText: text,
      clientAddress: "127.0.0.1",
      body: bytes && { hasArrived: true, whole: async () => bytes, chunks: () => [bytes] },
      caller: new Caller(),
      share: new Share(plane.capacity),
    });
  }
  return { ...system, plane, output, run };
}

test("a call without a socket is judged, counted, sent and recorded as any other", async () => {
  const { sign, run, stripe, plane, output } = await startFront();
  const credential = await sign({
    grants: ["refunds:create"],
    customer: "cus_mine",
    budgets: [{ kind: "refunds", currency: "usd", maxTotal: 100 }],
  });
  const endings = [];
  for (const charge of ["ch_other", "ch_mine", "ch_mine"])
    endings.push((await run(credential, "POST /v1/refunds", `charge=${charge}&amount=60`)).ending);

  expect(endings.map(({ reason, status }) => reason ?? status)).toEqual([
    "customer_not_allowed",
    200,
    "budget_exceeded",
  ]);
  expect(JSON.parse(endings[1].body)).toEqual({ id: "obj_new" });
  expect(stripe.writes).toHaveLength(1);
  await nextTurn();
  await plane.audit.close();
  const lines = String(output.read()).trim().split("\n");
  expect(lines.map((line) => JSON.parse(line).status)).toEqual([403, 200, 403]);
});

test("a front that cannot stream gets a large answer whole", async () => {
  const { sign, run, stripe } = await startFront();
  const answer = { text: "x".repeat(500_000) };
  stripe.answerWith(200, answer);
  expect(JSON.parse((await run(await sign(["*:read"]), "GET /v1/charges")).ending.body)).toEqual(answer);
});

test("the weight of an upload's parameters is held once", async () => {
  const { sign, run, plane } = await startFront();
  const fields = Array.from({ length: 700 }, (_, n) => part(`a[b][c][${n}]`, "1"));
  const body = multipart(...fields, part("file", "x"));
  const { request, ending } = await run(await sign(["files:write"]), "POST /v1/files", body, MULTIPART);
  expect(ending.status).toBe(200);
  const { weightBytes } = request.parameters;
  expect(plane.capacity.bytes).toSatisfy((bytes) => bytes > weightBytes && bytes < 2 * weightBytes);
});
