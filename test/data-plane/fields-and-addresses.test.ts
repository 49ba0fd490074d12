import { expect, test } from "vitest";
import { Cidr } from "../../services/core/network/addresses.ts";
import { startSystem } from "../support/system.ts";

const from = (addresses) => ({ "x-forwarded-for": addresses });

test("a stamp goes on every creation that takes metadata, the same bytes each time", async () => {
  const { sign, call, stripe } = await startSystem();
  const credential = await sign({ grants: ["*:*"], stampMetadata: { team: "a&b=c", job: "1" } });
  const lines = [
    "POST /v1/customers name=A",
    "POST /v1/customers name=A",
    "POST /v1/charges/ch_1/refunds",
    'POST /v2/core/accounts {"n":12345678901234567890,"metadata":{"a":"b"}}',
    "POST /v2/core/accounts",
    "POST /v1/customers/cus_1 name=B",
    "POST /v1/tokens pii[id_number]=1",
  ];
  for (const line of lines) await call(credential, line);
  const stamps = "metadata[job]=1&metadata[team]=a%26b%3Dc";
  expect(stripe.seen.map(({ body }) => body.replaceAll(" ", ""))).toEqual([
    `name=A&${stamps}`,
    `name=A&${stamps}`,
    stamps,
    '{"n":12345678901234567890,"metadata":{"a":"b","job":"1","team":"a&b=c"}}',
    '{"metadata":{"job":"1","team":"a&b=c"}}',
    "name=B",
    "pii[id_number]=1",
  ]);
});

test("a stamp cannot be set or cleared", async () => {
  const { expectVerdicts } = await startSystem();
  const refused = [
    "POST /v1/customers metadata[team]=b",
    "POST /v1/customers/cus_1 metadata=",
    "POST /v1/invoices/in_1/add_lines invoice_metadata[team]=b",
    "POST /v1/customers/cus_1?metadata%5Bteam%5D=",
    "POST /v1/checkout/sessions payment_intent_data[metadata][team]=b",
    'POST /v2/core/accounts/acct_1 {"metadata":null}',
    'POST /v2/core/accounts/acct_1 {"metadata":{"team":null}}',
  ];
  await expectVerdicts({ grants: ["*:*"], stampMetadata: { team: "a" } }, [
    ...refused.map((line) => [line, "field_restricted"]),
    ["POST /v1/customers/cus_1 metadata[other]=", "allowed"],
    ['POST /v2/core/accounts {"metadata":[]}', "request_malformed"],
  ]);
});

test("X-Forwarded-For counts only from a trusted proxy, and only its nearest untrusted hop", async () => {
  const policy = { grants: ["*:read"], cidrs: ["192.0.2.0/24", "2001:db8::/32"] };
  const direct = await startSystem();
  await direct.expectVerdicts(policy, [["GET /v1/balance", "address_not_allowed", from("192.0.2.1")]]);
  await direct.expectVerdicts({ ...policy, cidrs: ["127.0.0.1"] }, [["GET /v1/balance", "allowed", from("192.0.2.1")]]);

  const behind = await startSystem({ trustedProxies: [new Cidr("", "127.0.0.0/8")] });
  await behind.expectVerdicts(policy, [
    ...["192.0.2.1", "198.51.100.1, 192.0.2.1, 127.0.0.9", "[2001:db8::1]:443", "::ffff:192.0.2.1"].map((hops) => [
      "GET /v1/balance",
      "allowed",
      from(hops),
    ]),
    ...["192.0.2.1, 198.51.100.1", ["192.0.2.1", "198.51.100.1"], "192.0.2.1, nonsense", "0300.0.2.1"].map((hops) => [
      "GET /v1/balance",
      "address_not_allowed",
      from(hops),
    ]),
  ]);
});
