import { isSensitive } from "../../services/core/catalog/sensitive.ts";
import type { Draft } from "./operations.ts";
import type { Shape } from "./sdk-types.ts";

const SECRET_FIELD =
  /secret|password$|passphrase|^(api_)?keys$|^auth_code$|^upload_url$|(access|refresh|authentication|session)_token$/;
const LINK_OBJECT = /(link|session)$/;

/** Why a resource is not sensitive, though it returns these fields. */
const REVIEWED: Record<string, { fields: string[]; reason: string }> = {
  payment_intents: { fields: ["client_secret"], reason: "Completes that one payment." },
  setup_intents: { fields: ["client_secret"], reason: "Completes that one setup." },
  sources: { fields: ["client_secret"], reason: "Reads that one source." },
  invoices: { fields: ["confirmation_secret", "client_secret"], reason: "Pays that one invoice." },
  "checkout.sessions": { fields: ["client_secret", "url"], reason: "Pays that one session." },
  payment_links: { fields: ["url"], reason: "A page for paying, made to be public." },
  file_links: { fields: ["url"], reason: "Shows that one file, which is the resource's purpose." },
  "identity.verification_sessions": { fields: ["client_secret", "url"], reason: "Submits that one verification." },
  "financial_connections.sessions": { fields: ["client_secret"], reason: "Links bank accounts to that one session." },
  "terminal.configurations": {
    fields: ["password", "private_key_file_password"],
    reason: "The user's own Wi-Fi settings.",
  },
  webhook_endpoints: { fields: ["secret"], reason: "Returned at creation only, which is sensitive." },
  "v2.core.event_destinations": {
    fields: ["signing_secret"],
    reason: "Returned at creation only, which is sensitive.",
  },
};

function secretNames(shape: Shape): string[] {
  return Object.entries(shape).flatMap(([field, child]) =>
    Array.isArray(child) ? [] : [...(SECRET_FIELD.test(field) ? [field] : []), ...secretNames(child)],
  );
}

/** The fields of an operation's result that look like a secret, or like a link that signs someone in. */
export function findSecrets({ returns }: Draft, objects: Map<string, Shape>): string[] {
  const shape = objects.get(returns) ?? {};
  return [...new Set([...secretNames(shape), ...(LINK_OBJECT.test(returns) && shape.url ? ["url"] : [])])];
}

/** A line for each operation that returns a secret and is neither sensitive nor reviewed. */
export function unreviewedSecrets(operations: Draft[], objects: Map<string, Shape>): string[] {
  return operations.flatMap((operation) => {
    const fields = findSecrets(operation, objects).filter(
      (field) => !REVIEWED[operation.resource]?.fields.includes(field),
    );
    return fields.length === 0 || isSensitive(operation) ? [] : [`${operation.route} returns ${fields.join(", ")}`];
  });
}
