import { quote } from "../../text.ts";
import { checkId } from "../../validation/names.ts";
import { json } from "../document-kind.ts";
import { documentKind } from "../documents.ts";
import { sealed } from "../protection.ts";

export interface TenantSecrets {
  /** Empty for `default` when its key comes from `--stripekey`. */
  stripeKey: string;
  webhookSecrets: string[];
  updateTimeMs: number;
}

export const checkTenantId = (field: string, id: string): void => checkId(field, "tenant", id);

export const undecryptable = (id: string): string =>
  `The tenant ${quote(id)} cannot be decrypted. Add the --secret that it was stored with.`;

export const tenantKind = documentKind<TenantSecrets>({
  prefix: "t",
  protection: sealed,
  codec: json(),
  format: () => 1,
  deletion: { isSigned: false, revocation: (id, _last, generations) => generations.next(id) },
  unverified: { warning: undecryptable },
});
