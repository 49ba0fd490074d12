import { createClient } from "@connectrpc/connect";
import { CredentialService, type ExchangeTokenResponse } from "../../client/client.ts";
import { JWT } from "../../client/role-authenticator.ts";
import { transportTo } from "../../client/transport.ts";
import { valueAt } from "../../core/objects/object.ts";
import { FieldError } from "../../core/validation/field-error.ts";
import { readEgress } from "../../egress/variables.ts";
import { bareValue } from "../input/pasted.ts";
import { readInput } from "../input/text.ts";
import type { DurationInit } from "../input/values.ts";
import type { Io } from "../io.ts";
import type { Settings } from "../settings/settings.ts";
import { UsageError } from "../usage-error.ts";
import { atControlPlane } from "./clients.ts";

async function jobToken(io: Io, audience: string): Promise<string> {
  const { ACTIONS_ID_TOKEN_REQUEST_URL: given, ACTIONS_ID_TOKEN_REQUEST_TOKEN: bearer, GITHUB_ACTIONS } = io.env;
  if (!given || !bearer)
    throw new UsageError(
      GITHUB_ACTIONS
        ? "this job is not allowed to get an identity token. Give it `permissions: { id-token: write }`."
        : "the identity token is missing. Give --token-file, which is optional only in GitHub Actions.",
    );
  const url = `${given}${given.includes("?") ? "&" : "?"}audience=${encodeURIComponent(audience)}`;
  const { jsonGetter } = await import("../../egress/get-json.ts");
  const answer = await jsonGetter(readEgress(io.env))(url, { authorization: `Bearer ${bearer}` }).catch(
    ({ message }) => {
      throw new Error(`GitHub Actions did not give the job's token: ${message}`);
    },
  );
  return String(valueAt(answer, ["value"]));
}

export async function readToken(
  io: Io,
  { tokenFile, audience = "stripe-proxy" }: { tokenFile?: string; audience?: string },
): Promise<string> {
  const token = bareValue(
    await (tokenFile === undefined ? jobToken(io, audience) : readInput(io, "--token-file", tokenFile)),
  );
  // Check the shape first, so that a file with some other secret is never sent.
  if (!JWT.test(token))
    throw new FieldError(
      "--token-file",
      "this is not a JWT. The file must hold only the token: three parts separated by dots.",
    );
  return token;
}

export function exchangeToken(
  settings: Settings,
  request: { role: string; token: string; ttl?: DurationInit },
): Promise<ExchangeTokenResponse> {
  return atControlPlane(settings, (url, agent) =>
    createClient(CredentialService, transportTo(url, [], agent)).exchangeToken(request),
  );
}
