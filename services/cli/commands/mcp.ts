import type { Command } from "commander";
import { FieldError } from "../../core/field-error.ts";
import { examples } from "../command.ts";
import { readText } from "../input/text.ts";
import { once } from "../settings.ts";
import { WrongCall } from "../wrong-call.ts";

interface Flags {
  proxyUrl?: string;
  credentialFile?: string;
}

/** A file is read for each call, so that `login --write` can renew it. */
function credentialSource({ credentialFile = process.env.STRIPE_PROXY_CREDENTIAL_FILE }: Flags): () => string {
  const where = credentialFile ? "--credential-file" : "STRIPE_PROXY_CREDENTIAL";
  return () => {
    const text = (credentialFile ? readText(where, credentialFile) : (process.env[where] ?? "")).trim();
    if (text === "" && !credentialFile)
      throw new WrongCall("the credential is missing. Set STRIPE_PROXY_CREDENTIAL, or give --credential-file.");
    if (!/^[!-~]+$/.test(text)) throw new FieldError(where, "must hold one credential, and nothing else.");
    return text;
  };
}

export function addMcp(program: Command): void {
  program
    .command("mcp")
    .description("serve a proxy's MCP tools on stdio, with the credential in STRIPE_PROXY_CREDENTIAL")
    .option("--proxy-url <url>", "the data plane (default: http://127.0.0.1:9090)", once)
    .option("--credential-file <file>", "read the credential from this file, anew for each call", once)
    .addHelpText(
      "after",
      examples("STRIPE_PROXY_CREDENTIAL=sk_test_proxy1… stripe-proxy mcp --proxy-url https://proxy.example.com"),
    )
    .action(async (flags: Flags) => {
      const { parseUrl } = await import("../network.ts");
      const url = parseUrl(
        "--proxy-url",
        flags.proxyUrl ?? (process.env.STRIPE_PROXY_PROXY_URL || "http://127.0.0.1:9090"),
      );
      const credential = credentialSource(flags);
      credential();
      await (await import("../mcp-bridge.ts")).bridge(new URL("/mcp", url), credential);
    });
}
