import { toBinary } from "@bufbuild/protobuf";
import { Code } from "@connectrpc/connect";
import { expect, test } from "vitest";
import { PolicySchema } from "../../gen/stripeproxy/v1/policy_pb.ts";
import { readPolicy } from "../../services/cli/input/policy.ts";
import { testIo } from "../support/cli.ts";
import { scratchFile } from "../support/scratch.ts";
import { failureOf, startSystem } from "../support/system.ts";

const grants = ["customers:read"];

test("an older or unreadable version is refused, and a request with none is sent with the oldest", async () => {
  const { sign, call, stripe, expectVerdicts } = await startSystem();
  const credential = await sign({ grants, minApiVersion: "2024-06-20" });
  const rows = (verdict, versions) =>
    versions.map((each) => ["GET /v1/customers", verdict, { "stripe-version": each }]);
  await expectVerdicts(credential, [
    ...rows("allowed", [
      "2024-06-20",
      "2025-03-31.basil",
      "2024-06-20; a_beta=v1; b_beta=v2",
      "2025-03-31.preview;a=v1",
    ]),
    ...rows("version_not_allowed", ["2024-04-10", "2020-08-27; a_beta=v1", "", "latest", "9999-99-99"]),
    ...rows("version_not_allowed", ["2025-03-31.basil, 2019-12-03", "2025-03-31.basil; 2019-12-03"]),
  ]);
  stripe.seen.length = 0;
  await call(credential, "GET /v1/customers");
  await call(credential, "GET /v1/customers", { "stripe-version": "2025-03-31.basil" });
  await call(await sign(grants), "GET /v1/customers");
  expect(stripe.seen.map(({ headers }) => headers["stripe-version"])).toEqual([
    "2024-06-20",
    "2025-03-31.basil",
    undefined,
  ]);
});

test("a version that Stripe would refuse cannot be signed", async () => {
  const { sign } = await startSystem();
  for (const minApiVersion of ["basil", "2024-6-20", "2023-02-30", "2024-09-30", "2025-03-31.", "2024-06-20; a=v1"])
    expect(await failureOf(sign({ grants, minApiVersion })), minApiVersion).toMatchObject({
      code: Code.InvalidArgument,
      rawMessage: expect.stringContaining("policy.min_api_version"),
    });
});

test("a child inherits anonymize and the version, and may only raise the version", async () => {
  const { sign, as } = await startSystem();
  const parent = as(await sign({ grants, anonymize: true, minApiVersion: "2024-06-20", canDelegate: true }));
  expect((await parent.sign({})).info.policy).toMatchObject({ anonymize: true, minApiVersion: "2024-06-20" });
  expect((await parent.sign({ minApiVersion: "2025-03-31.basil" })).info.policy.minApiVersion).toBe("2025-03-31.basil");
  expect((await failureOf(parent.sign({ minApiVersion: "2024-04-10" }))).code).toBe(Code.PermissionDenied);
});

test("flags and a policy file say the same", async () => {
  const fromFlags = await readPolicy(testIo(), { grant: grants, anonymize: true, minApiVersion: "2024-06-20" });
  expect(fromFlags).toMatchObject({ anonymize: true, minApiVersion: "2024-06-20" });
  const policy = scratchFile("grants: [customers:read]\nanonymize: true\nmin_api_version: 2024-06-20\n");
  expect(await readPolicy(testIo(), { policy })).toEqual(fromFlags);
});

test("a child's policy that uses neither holds no byte for them, so that release 1 can read it", async () => {
  const { sign, as } = await startSystem();
  const { info } = await as(await sign({ grants, redact: ["pii"], canDelegate: true })).sign({});
  expect(Buffer.from(toBinary(PolicySchema, info.policy)).toString()).toBe("\x0a\x0ecustomers:read\x42\x03pii");
});
