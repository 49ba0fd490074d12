// The demo's stand-in for Stripe, with a few customers and charges.
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import { createRequire } from "node:module";
import type { AddressInfo } from "node:net";
import { DEMO_KEY } from "./key.ts";

const require = createRequire(import.meta.url);

const CUSTOMERS = { cus_Acme: "Acme Tools", cus_Birch: "Birch Bakery", cus_Cedar: "Cedar Cycles" };

/** The manual names these, so the demo's own traffic leaves them alone. */
const CHARGES: [id: string, customer: keyof typeof CUSTOMERS, amountMinor: number][] = [
  ["ch_Acme1", "cus_Acme", 2500],
  ["ch_Acme2", "cus_Acme", 40_000],
  ["ch_Birch1", "cus_Birch", 6000],
];

/** The mock has no parameter for a charge's id, and asks its generator for that first. */
function nameNextCharge(id: string): void {
  const utils: { generateId(): string } = require("stripe-stateful-mock/dist/api/utils.js");
  const { generateId } = utils;
  utils.generateId = () => {
    utils.generateId = generateId;
    return id.replace("ch_", "");
  };
}

async function seed(url: string): Promise<void> {
  async function create(resource: string, fields: Record<string, string>): Promise<void> {
    const headers = { authorization: `Bearer ${DEMO_KEY}` };
    const answer = await fetch(`${url}/v1/${resource}`, { method: "POST", headers, body: new URLSearchParams(fields) });
    const text = await answer.text();
    if (!answer.ok) throw new Error(`the mock refused its ${resource}: ${text}`);
  }
  for (const [id, name] of Object.entries(CUSTOMERS))
    await create("customers", { id, name, email: `${id.slice(4).toLowerCase()}@example.com`, source: "tok_visa" });
  for (const [id, customer, amountMinor] of CHARGES) {
    nameNextCharge(id);
    await create("charges", { customer, amount: String(amountMinor), currency: "usd" });
  }
}

/** Returns its URL. */
export async function startMock(): Promise<string> {
  const app: RequestListener = require("stripe-stateful-mock").createExpressApp();
  const server = createServer((request, response) =>
    app(request, response.setHeader("request-id", `req_${randomBytes(7).toString("hex")}`)),
  );
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  await seed(url);
  return url;
}
