import http from "node:http";
import { serve } from "./http.ts";

const OBJECTS = {
  cus: "customer",
  ch: "charge",
  pi: "payment_intent",
  pm: "payment_method",
  sub: "subscription",
  si: "subscription_item",
  in: "invoice",
  re: "refund",
  dp: "dispute",
  cs: "checkout.session",
  price: "price",
  qt: "quote",
  src: "source",
  tok: "token",
  ctoken: "confirmation_token",
  fca: "financial_connections.account",
  promo: "promotion_code",
  txi: "tax_id",
  rc: "treasury.received_credit",
  ii: "invoiceitem",
  cn: "credit_note",
  credgr: "billing.credit_grant",
  pr: "payment_record",
  coupon: "coupon",
};

/**
 * An id tells what its object is. `…_other` is cus_other's, `…_guest` is nobody's, `…_missing` does not exist, and all
 * else is cus_mine's. Payments are 5,000 minor units, of euros if the id says `eur`.
 */
export function objectFor(id) {
  const [prefix, ...rest] = id.split("_");
  const suffix = rest.join("_");
  const object = OBJECTS[prefix];
  if (object === "customer") return { id, object, email: `${suffix}@example.com`, name: "Example Name" };
  if (object === "price") return { id, object };
  if (object === "coupon") return { id, object, currency: "usd" };
  if (object === "refund" || object === "dispute") return { id, object, charge: `ch_${suffix}` };
  if (object === "subscription_item") return { id, object, subscription: `sub_${suffix}` };
  const customer = id.endsWith("guest") ? null : id.endsWith("other") ? "cus_other" : "cus_mine";
  if (object === "token") return { id, object, card: { id: "card_1", object: "card", customer } };
  if (object === "confirmation_token") return { id, object, payment_method_preview: { customer } };
  if (object === "financial_connections.account") return { id, object, account_holder: { customer } };
  return {
    id,
    object,
    customer,
    amount: 5000,
    amount_captured: 5000,
    amount_refunded: 0,
    currency: id.includes("eur") ? "eur" : "usd",
  };
}

export function reply(response, status, body, headers = {}) {
  const bytes = Buffer.from(typeof body === "string" || Buffer.isBuffer(body) ? body : JSON.stringify(body, null, 2));
  response
    .writeHead(status, {
      "content-type": "application/json",
      "request-id": "req_1",
      "content-length": bytes.length,
      ...headers,
    })
    .end(bytes);
}

function usualAnswer({ method, path }, response, objects) {
  const id = path.split("?")[0].split("/").pop();
  if (id.endsWith("_missing"))
    return reply(response, 404, { error: { type: "invalid_request_error", message: `No such object: '${id}'` } });
  if (id.includes("_") && OBJECTS[id.split("_")[0]]) return reply(response, 200, { ...objectFor(id), ...objects[id] });
  reply(response, 200, method === "GET" ? { object: "list", data: [], has_more: false } : { id: "obj_new" });
}

/** Stands in for Stripe's server. `seen` has the requests that arrived whole; `begun` counts all that started. */
export async function startStripe() {
  const stripe = {
    seen: [],
    begun: 0,
    /** Fields to lay over an object, by its id. */
    objects: {},
    /** Return false to get the usual answer. */
    answer: (_call, _response) => false,
    get writes() {
      return this.seen.filter(({ method }) => method !== "GET");
    },
    get lookUps() {
      return this.seen.filter(({ headers }) => headers["user-agent"] === "stripe-proxy");
    },
    /** Answers every request, or those of one method, in this way. */
    answerWith(status, body, headers = {}, method = undefined) {
      this.answer = (call, response) => (!method || call.method === method) && reply(response, status, body, headers);
    },
  };
  stripe.server = http.createServer(async (request, response) => {
    stripe.begun++;
    const chunks = await request.toArray().catch(() => undefined);
    if (!chunks) return;
    const call = {
      method: request.method,
      path: request.url,
      headers: request.headers,
      body: Buffer.concat(chunks).toString(),
    };
    stripe.seen.push(call);
    if ((await stripe.answer(call, response)) === false) usualAnswer(call, response, stripe.objects);
  });
  stripe.url = await serve(stripe.server);
  return stripe;
}
