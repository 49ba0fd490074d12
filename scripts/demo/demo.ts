import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import Stripe from "stripe";
import { BINARY, Child } from "../support/child.ts";
import { DEMO_KEY } from "./key.ts";
import { startMock } from "./mock.ts";
import { seedYesterday } from "./yesterday.ts";

/** An open console asks these every few seconds. */
const ROUTINE_READ = /"type":"admin","operation":"(List|Get|Count)\w+".*"code":"ok"/;

/** The demo's key is no secret, so it listens on loopback only. */
function listenFlags(given: readonly string[]): string[] {
  const named = given.some((flag) => /^--listen\b/.test(flag));
  return [...(named ? [] : ["--listen", "127.0.0.1:9090"]), ...given];
}

const indented = (text: string): string => text.trimEnd().replace(/^/gm, "    ");

async function tour(proxyUrl: string, controlUrl: string): Promise<void> {
  async function cli(args: string[], shown = true): Promise<string> {
    const child = new Child(process.execPath, [BINARY, "--stripekey", DEMO_KEY, "--control-url", controlUrl, ...args]);
    if ((await child.exited) !== 0) throw new Error(child.stderr);
    if (shown)
      console.log(
        `  $ stripe-proxy ${args.map((arg) => (arg.includes("*") ? `'${arg}'` : arg)).join(" ")}\n${indented(child.stdout)}`,
      );
    return child.stdout.trim();
  }

  async function attempt(code: string, call: Promise<unknown>): Promise<void> {
    const outcome = await call.then(
      () => "allowed",
      (error: Stripe.errors.StripeError) => `refused with ${error.statusCode}: ${error.code}`,
    );
    console.log(`  > ${code.padEnd(48)}${outcome}`);
  }

  console.log("\n1. Sign a credential, and give it to the unmodified Stripe SDK as its key.");
  const credential = await cli([
    "sign",
    "--grant",
    "customers:*",
    "--grant",
    "charges:read",
    "--ttl",
    "1h",
    "--name",
    "demo",
  ]);
  const { id } = JSON.parse(await cli(["decode", credential, "--json"], false)).info;
  const { hostname: host, port } = new URL(proxyUrl);
  const stripe = new Stripe(credential, { host, port, protocol: "http" });
  await attempt('stripe.customers.create({ description: "A" })', stripe.customers.create({ description: "A" }));
  await attempt("stripe.customers.list()", stripe.customers.list());
  await attempt('stripe.refunds.create({ charge: "ch_1" })', stripe.refunds.create({ charge: "ch_1" }));

  console.log("\n2. Narrow it to what it has used. The program keeps its credential.");
  await cli(["narrow", id, "--to-used", "--yes"]);
  await attempt("stripe.customers.list()", stripe.customers.list());
  await attempt("stripe.charges.list()", stripe.charges.list());

  console.log("\n3. Revoke it.");
  await cli(["revoke", id]);
  await attempt("stripe.customers.list()", stripe.customers.list());

  const reader = await cli(["sign", "--grant", "customers:read", "--name", "try-it"], false);
  const token = await cli(["admin-token"], false);
  const link = await cli(["console"], false);
  console.log(`
Try it from another terminal, in this folder:

  curl ${proxyUrl}/v1/customers -u ${reader}:

  npx buf curl --http2-prior-knowledge -H 'Authorization: Bearer ${token}' -d '{}' ${controlUrl}/stripeproxy.v1.CredentialService/ListCredentials

  node dist/services/cli/main.js --stripekey ${DEMO_KEY} --control-url ${controlUrl} list

Still serving; the audit log follows. Ctrl-C stops. For what to try next, see docs/tutorial.md.

A refund of $320.00 is waiting for your approval in the console. To sign in, open this link within a minute:

  ${link}

After that, open ${controlUrl}/console/ and sign in with the token ${token}
`);
}

export async function runDemo(flags: readonly string[]): Promise<void> {
  console.log(
    "This is a demo: you gave no Stripe key of your own, so the real proxy fronts a local mock of Stripe.\nThe mock knows customers, charges, payment intents, refunds, products, subscriptions, connected accounts,\ntransfers, payouts and balances, and little else.",
  );
  const folder = mkdtempSync(join(tmpdir(), "stripe-proxy-demo-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  const stripeUrl = await startMock();
  await seedYesterday(folder, stripeUrl);
  const server = new Child(process.execPath, [
    BINARY,
    "serve",
    "--stripekey",
    DEMO_KEY,
    "--uri",
    stripeUrl,
    "--data-dir",
    folder,
    ...listenFlags(flags),
  ]);
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => void server.stop("SIGTERM"));
  try {
    await tour(await server.serviceUrl("data-plane"), await server.serviceUrl("control-plane"));
    createInterface(server.process.stdout as Readable).on(
      "line",
      (line) => ROUTINE_READ.test(line) || console.log(line),
    );
    process.exitCode = (await server.exited) ?? 1;
  } catch (error) {
    console.error(server.process.exitCode === null ? (error as Error).message : server.stderr.trim());
    process.exitCode = 1;
    await server.stop();
  }
}
