import Stripe from "stripe";
import { expect, test } from "vitest";
import { startSystem } from "../support/system.ts";

test("the SDK's OAuth link leads to the same page at Stripe, and nothing else is redirected", async () => {
  const { call, stripe } = await startSystem({ store: "embedded" });
  const linkAt = (host, express) =>
    new Stripe("sk_test_unused", { host }).oauth.authorizeUrl(
      { client_id: "ca_1", state: "a b&c", redirect_uri: "https://example.com/back" },
      { express },
    );
  for (const express of [false, true]) {
    const target = linkAt("proxy.example.com", express).replace(/^https:\/\/[^/]+/, "");
    const { status, headers } = await call("", `GET ${target}`, { host: "example.com" });
    expect([status, headers.location]).toEqual([302, `https://connect.stripe.com${target}`]);
  }
  for (const line of [
    "POST /oauth/authorize",
    "GET /oauth/authorize/../../x",
    "GET /oauth/authorize@example.com",
    "GET //example.com/oauth/authorize",
    "GET http://example.com/oauth/authorize",
  ]) {
    const { status, headers } = await call("", line);
    expect([status >= 400, headers.location], line).toEqual([true, undefined]);
  }
  expect(stripe.seen).toEqual([]);
});
