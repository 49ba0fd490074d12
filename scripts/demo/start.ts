// `npm start`: the real product. With a key it serves against Stripe; without one, against a mock, with a tour.
import { pathToFileURL } from "node:url";
import { BINARY } from "../support/child.ts";
import { DEMO_KEY } from "./key.ts";

const KEY_VARIABLES = /^(STRIPE_SECRET_KEY|STRIPE_PROXY_(STRIPEKEY|SECRET|CONFIG))(_FILE)?$/;
const KEY_FLAGS = /^--(stripekey|secret|config)\b/;

const flags = process.argv.slice(2);
const hasKey =
  Object.entries(process.env).some(([name, value]) => value && value !== DEMO_KEY && KEY_VARIABLES.test(name)) ||
  flags.some((flag) => KEY_FLAGS.test(flag));

if (hasKey) {
  process.argv.splice(2, 0, "serve");
  await import(pathToFileURL(BINARY).href);
} else {
  await (await import("./demo.ts")).runDemo(flags);
}
