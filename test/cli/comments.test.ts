import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Keyring } from "../../services/core/credential/keyring.ts";
import { runCommand, startCommand } from "../support/cli.ts";
import { send } from "../support/http.ts";
import { example } from "../support/manual.ts";
import { scratchFile, scratchFolder } from "../support/scratch.ts";
import { ANY_PORTS } from "../support/servers.ts";
import { shell } from "../support/shell.ts";
import { startStripe } from "../support/stripe.ts";
import { caller, failureOf, STRIPE_KEY } from "../support/system.ts";
import { settingsFrom } from "./settings-from.ts";

const REAL = "5f1c9a7e03b84d62a9c0e7f1b3d58246";
const COMMENT = "# production signing secret";

const valuesOf = async (name, ...args) => (await settingsFrom(args)).all(name, (_where, text) => text);

test.each([
  [`${COMMENT}\n${REAL}`, 1],
  [`${REAL}\r\n\r\n  ${COMMENT}\r\n`, 3],
  [`# short\n${REAL}`, 1],
  ["#production-signing-secret", 1],
  [`${REAL}\n#${REAL}`, 2],
  [`${REAL} # production`, 1],
  [`${REAL}\t#production, rotated every January`, 1],
  [`${REAL}# production, rotated every January`, 1],
  [`${REAL}, ${COMMENT}`, 1],
  [`// production signing secret\n${REAL}`, 1],
  [`; production signing secret\n${REAL}`, 1],
  [`--------------------\n${REAL}`, 1],
  [`-----BEGIN PRIVATE KEY-----\n${REAL}`, 1],
])("the secret file %j is refused by its line, which is not shown", async (text, line) => {
  const { message } = await failureOf(valuesOf("secret", "--secret-file", scratchFile(text)));
  expect(message).toMatch(new RegExp(`^--secret-file: line ${line} is a comment.*reencrypt`));
  expect(message).not.toMatch(/production|5f1c|BEGIN/);
});

test.each([
  [["#k8Zp!2xQ7w$Lm9vB4"]],
  [["k8Zp#2xQ7w$Lm9vB4#", REAL]],
  [["//9j4AAQSkZJRgABAQx8kZ0q+w7Yb2c=", "--x3Jq0Zk_8sLw1nV5tYb"]],
  [["correct horse battery staple"]],
  [["my #1 passphrase -- and a long one"]],
])("the secrets %j are no comments", async (secrets) => {
  for (const separator of ["\n", ", "])
    expect(await valuesOf("secret", "--secret-file", scratchFile(`${secrets.join(separator)}\n`))).toEqual(secrets);
});

test("every file of keys or tokens refuses a comment, as do variables and configuration of several lines", async () => {
  for (const name of ["admin-token", "stripekey", "former-stripekey", "redis"])
    await expect(valuesOf(name, `--${name}-file`, scratchFile("#production-admin-token\n"))).rejects.toThrow(
      `--${name}-file: line 1 is a comment`,
    );
  await expect(valuesOf("secret", "--config", scratchFile(`secret: |\n  ${COMMENT}\n  ${REAL}`))).rejects.toThrow(
    "secret: line 1 is a comment",
  );
  expect(await valuesOf("secret", "--config", scratchFile(`${COMMENT}\nsecret: ${REAL} # new`))).toEqual([REAL]);

  const refused = { status: 2, stdout: "", stderr: expect.stringMatching(/line 1 is a comment(?!.*production)/) };
  const env = { STRIPE_PROXY_SECRET: `${COMMENT}\n${REAL}` };
  const local = [...ANY_PORTS, "--uri", "http://127.0.0.1:1", "--data-dir", scratchFolder()];
  const put = ["tenants", "put", "acme", "--secret", REAL, "--control-url", "http://127.0.0.1:1"];
  expect(
    await Promise.all([runCommand(["serve", ...local], { env }), runCommand(put, { input: `${COMMENT}\nwhsec_a` })]),
  ).toEqual([refused, refused]);
});

test("the manual's way off a comment keeps what was encrypted under it, and ends what it could sign", async () => {
  const [folder, stripe] = [scratchFolder(), await startStripe()];
  const env = { STRIPE_SECRET_KEY: STRIPE_KEY, STRIPE_PROXY_DATA_DIR: join(folder, "data") };
  const tokenOf = (secret) => new Keyring({ secrets: [secret], formerStripeKeys: [] }).adminTokens[0];
  async function serve(...flags) {
    const child = startCommand(["serve", ...ANY_PORTS, "--uri", stripe.url, ...flags], { env });
    return { child, control: await child.serviceUrl("control-plane"), proxy: await child.serviceUrl("data-plane") };
  }
  const signAt = ({ control }, secret) => caller(control, tokenOf(secret)).sign(["*:read"], { tenant: "acme" });

  // The secrets that release 1 read from this file.
  writeFileSync(join(folder, "secret.old"), `${COMMENT}, rotated every January\r\n${REAL}\r\n`);
  const before = await serve("--secret", COMMENT, "--secret", "rotated every January", "--secret", REAL);
  await before.child.waitFor(/secret 1 of 3 looks like a comment.*\n.*secret 2 of 3/);
  await caller(before.control, tokenOf(COMMENT)).tenants.putTenant({ id: "acme", stripeKey: "sk_test_acme" });
  const forged = await signAt(before, COMMENT);
  await before.child.stop("SIGTERM");

  const steps = example("replace-comment");
  expect(await shell(steps, { cwd: folder, env })).toContain("Re-encrypted 1 entry");

  const after = await serve("--secret-file", join(folder, "secret.new"));
  const { text } = await signAt(after, readFileSync(join(folder, "secret.new"), "utf8").trim());
  await send(after.proxy, text, "GET /v1/balance");
  expect(stripe.seen[0].headers.authorization).toBe("Bearer sk_test_acme");
  expect((await send(after.proxy, forged.text, "GET /v1/balance")).verdict).toBe("credential_invalid");
  expect((await failureOf(signAt(after, COMMENT))).message).toContain("unauthenticated");
});
