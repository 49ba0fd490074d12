import { toJson } from "@bufbuild/protobuf";
import { expect, test } from "vitest";
import { PolicySchema } from "../../gen/stripeproxy/v1/policy_pb.ts";
import { readPolicy } from "../../services/cli/input/policy.ts";
import { parseDurationMs } from "../../services/cli/input/values.ts";
import { readKeys } from "../../services/cli/settings/keys.ts";
import { readUpstream } from "../../services/cli/settings/network.ts";
import { testIo } from "../support/cli.ts";
import { scratchFile } from "../support/scratch.ts";
import { settingsFrom } from "./settings-from.ts";

/** The ways in which editors and Windows save one text. */
function savedForms(text) {
  const utf16 = (each) => Buffer.from(each, "utf16le");
  const windows = `${text.replaceAll("\n", "\r\n")}\r\n`;
  return [
    text,
    `${text}\n`,
    `\ufeff${text}`,
    windows,
    utf16(`\ufeff${windows}`),
    utf16(`\ufeff${text}`).swap16(),
    utf16(text),
    `\n${text.replaceAll("\n", "  \n\n")} \n\n`,
  ].map((form) => scratchFile(form));
}

const policyIn = async (path) => toJson(PolicySchema, await readPolicy(testIo(), { policy: path }));
const SECRETS = ["first-secret-0123456789", "second-secret-0123456789"];

test("a flag beats the environment, which beats the file", async () => {
  const config = ["--config", scratchFile("stripekey: sk_test_file\nno_classic: true")];
  const keyFrom = async (...given) => readKeys(await settingsFrom(...given)).stripeKey;
  expect(await keyFrom([...config, "--stripekey", "sk_test_flag"], { STRIPE_PROXY_STRIPEKEY: "sk_test_env" })).toBe(
    "sk_test_flag",
  );
  expect(
    await keyFrom(config, {
      STRIPE_PROXY_STRIPEKEY_FILE: scratchFile("sk_test_env"),
      STRIPE_SECRET_KEY: "sk_test_usual",
    }),
  ).toBe("sk_test_env");
  expect(await keyFrom(config, { STRIPE_SECRET_KEY: "sk_test_usual" })).toBe("sk_test_usual");
  expect(readKeys(await settingsFrom(config))).toMatchObject({ stripeKey: "sk_test_file", acceptClassic: false });
  expect(readKeys(await settingsFrom(["--no-classic"], { STRIPE_PROXY_SECRET: SECRETS.join(", ") }))).toMatchObject({
    secrets: SECRETS,
    acceptClassic: false,
  });
});

test("the other hosts follow --uri unless they are set", async () => {
  expect(readUpstream(await settingsFrom([])).origins.files).toBe("https://files.stripe.com");
  expect(readUpstream(await settingsFrom(["--uri", "http://a/", "--files-uri", "http://b"])).origins).toEqual({
    api: "http://a",
    files: "http://b",
    connect: "http://a",
    meter_events: "http://a",
  });
});

test("secrets, settings and policies read the same however they were saved", async () => {
  for (const path of savedForms(SECRETS.join("\n")))
    expect(readKeys(await settingsFrom(["--secret-file", path])).secrets).toEqual(SECRETS);
  for (const path of savedForms("sk_test_a"))
    expect(readKeys(await settingsFrom([], { STRIPE_SECRET_KEY_FILE: path })).stripeKey).toBe("sk_test_a");
  for (const path of savedForms(`secret:\n  - ${SECRETS.join("\n  - ")}`))
    expect(readKeys(await settingsFrom(["--config", path])).secrets).toEqual(SECRETS);

  const wanted = {
    grants: ["customers:read", "refunds:create"],
    budgets: [{ kind: "refunds", currency: "usd", maxTotal: "9007199254740993", window: "604800s" }],
    stampMetadata: { team: "Café", zip: "007" },
  };
  const yaml =
    "grants: Customers:Read,  REFUNDS:create\nbudgets:\n  - kind: Refunds\n    currency: USD\n    max_total: 9007199254740993\n    window: 7d\nstamp_metadata: {team: Café, zip: 007}";
  for (const path of [...savedForms(yaml), ...savedForms(JSON.stringify(wanted, null, "\t"))])
    expect(await policyIn(path)).toEqual(wanted);
});

test.each([
  ["grants: [a]\ncostumer: cus_1", "line 2: unknown key 'costumer'. Did you mean 'customer'?"],
  ["rate_limit: {requests: 1}\n\nrateLimit: {per: 1s}", "line 3: the key 'rateLimit' is repeated"],
  ["stamp_metadata:\n  a: b\n  a: c", "line 3: the key 'a' is repeated"],
  [
    "budgets:\n  - max_total: 500.00",
    "line 2: max_total: '500.00' is not a plain whole number. Amounts are in minor units",
  ],
  ["budgets:\n  - window: 30", "line 2: window: '30' is not a duration"],
  ["customer:\ngrants: [a]", "line 1: customer has no value"],
  ['{"cidrs": null}', "line 1: cidrs has no value"],
  ["grants:\n  - *:read", "line 2: a value that starts with * needs quotes"],
  ["grants: [a]\n---\ncustomer: cus_1", "line 2: this is not valid YAML"],
  ["# nothing", "the policy is empty"],
  [Buffer.from("stamp_metadata: {a: caf\xe9}", "latin1"), "not UTF-8 or UTF-16"],
])("the policy %j is refused with its line and cause", async (text, message) => {
  await expect(policyIn(scratchFile(text))).rejects.toThrow(message);
});

test("a mistake in the configuration names its line and shows no secret", async () => {
  await expect(settingsFrom(["--config", scratchFile("listen: :1\nmax-stalenes: 5s")])).rejects.toThrow(
    "line 2: unknown key 'max-stalenes'. Did you mean 'max-staleness'?",
  );
  await expect(settingsFrom(["--config", scratchFile('secret: "hunter2\nlisten: [')])).rejects.toThrow(
    /line \d: this is not valid YAML(?!.*hunter2)/,
  );
});

test("durations have units", () => {
  expect(["90s", "1H", "7d", "1h30m", "1.5 s"].map((text) => parseDurationMs("ttl", text))).toEqual([
    90_000, 3_600_000, 604_800_000, 5_400_000, 1500,
  ]);
  const hours = { "1 day": 24, "1w": 168, "2 Weeks": 336, "1h 30m": 1.5, "an hour": 1, "1 hr, and 30 mins": 1.5 };
  for (const [text, wanted] of Object.entries(hours))
    expect(parseDurationMs("ttl", text) / 3_600_000, text).toBe(wanted);
  expect(() => parseDurationMs("ttl", "1M")).toThrow("minutes or months");
  expect(() => parseDurationMs("ttl", "1 year")).toThrow("has no fixed length");
  for (const text of ["", "5", "0s", "-1s", "h", "1,5h", "1h30", "1 000s", "1s later"])
    expect(() => parseDurationMs("ttl", text), text).toThrow("ttl: ");
});
