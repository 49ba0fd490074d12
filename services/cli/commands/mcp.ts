import type { Command } from "commander";
import { FieldError } from "../../core/validation/field-error.ts";
import { addPlainCommand, examples } from "../command.ts";
import { bareValue } from "../input/pasted.ts";
import { readText } from "../input/text.ts";
import type { Io } from "../io.ts";
import { CREDENTIAL_VARIABLE, optionValue, variableOption } from "../settings/options.ts";
import { UsageError } from "../usage-error.ts";

const DEFAULT_URL = { where: "--proxy-url", text: "http://127.0.0.1:9090" };

/** A file is read for each call, so that `login --write` can renew it. */
function credentialSource(io: Io, file: ReturnType<typeof optionValue>): () => string {
  const where = file?.where ?? CREDENTIAL_VARIABLE;
  return () => {
    const text = bareValue(file ? readText(io, where, file.text) : (io.env[where] ?? ""));
    if (text === "" && !file)
      throw new UsageError(`the credential is missing. Set ${CREDENTIAL_VARIABLE}, or give --credential-file.`);
    if (!/^[!-~]+$/.test(text)) throw new FieldError(where, "must hold one credential, and nothing else.");
    return text;
  };
}

export function addMcp(program: Command, io: Io): void {
  addPlainCommand(
    program,
    "mcp",
    `run an MCP server on stdio for an AI agent, with the credential in ${CREDENTIAL_VARIABLE}`,
  )
    .addOption(variableOption("--proxy-url <url>", `the URL of the data plane (default: ${DEFAULT_URL.text})`))
    .addOption(variableOption("--credential-file <file>", "read the credential from this file before each call"))
    .addHelpText(
      "after",
      examples("STRIPE_PROXY_CREDENTIAL=sk_test_proxy1… stripe-proxy mcp --proxy-url https://proxy.example.com"),
    )
    .action(async (_flags, command: Command) => {
      const { where, text } = optionValue(io, command, "proxy-url") ?? DEFAULT_URL;
      const url = (await import("../settings/network.ts")).parseUrl(where, text);
      const credential = credentialSource(io, optionValue(io, command, "credential-file"));
      credential();
      await (await import("./mcp/bridge.ts")).bridge(io, new URL("/mcp", url), credential);
    });
}
