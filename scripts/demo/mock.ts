// The demo's stand-in for Stripe, with a few customers, payments and sellers.
import { randomBytes } from "node:crypto";
import { createServer } from "node:http";
import { listenOnLoopback } from "../support/listen.ts";
import { addBasics } from "./basics.ts";
import { accounts, createApp, customers, PLATFORM, utils } from "./library.ts";
import { addMarketplace, createIntent, createPayout, createTransfer } from "./marketplace.ts";

const CUSTOMERS = { cus_Acme: "Acme Tools", cus_Birch: "Birch Bakery", cus_Cedar: "Cedar Cycles" };
const SELLERS = ["acct_123", "acct_456"];

/** The manual names these, as `ch_Acme1` and `pi_Acme1`, so the demo's own traffic leaves them alone. */
const PAYMENTS: [name: string, customer: keyof typeof CUSTOMERS, amountMinor: number][] = [
  ["Acme1", "cus_Acme", 2500],
  ["Acme2", "cus_Acme", 40_000],
  ["Birch1", "cus_Birch", 6000],
];

/** The library has no parameter for a charge's id. It is the only id that it generates with the default length. */
function nameNextCharge(name: string): void {
  const { generateId } = utils;
  utils.generateId = (length) => {
    if (length) return generateId(length);
    utils.generateId = generateId;
    return name;
  };
}

function seed(): void {
  const currency = "usd";
  for (const [id, name] of Object.entries(CUSTOMERS))
    customers.create(PLATFORM, { id, name, email: `${id.slice(4).toLowerCase()}@example.com`, source: "tok_visa" });
  for (const [name, customer, amountMinor] of PAYMENTS) {
    nameNextCharge(name);
    createIntent(PLATFORM, { customer, amount: String(amountMinor), currency, confirm: "true" }, `pi_${name}`);
  }
  for (const id of SELLERS) {
    accounts.create(PLATFORM, { id, type: "custom" });
    createIntent(id, { amount: "12000", application_fee_amount: "1200", currency, confirm: "true" });
    createTransfer(PLATFORM, { amount: "4500", currency, destination: id });
    createPayout(id, { amount: "5000", currency });
  }
}

/** Returns its URL. The library's state is global, so a process can have only one. */
export async function startMock(): Promise<string> {
  addBasics();
  addMarketplace();
  seed();
  const app = createApp();
  const server = createServer((request, response) =>
    app(request, response.setHeader("request-id", `req_${randomBytes(7).toString("hex")}`)),
  );
  return `http://127.0.0.1:${await listenOnLoopback(server.unref())}`;
}
