import { DEFAULT_TENANT } from "../../credential/credential.ts";
import type { Keyring } from "../../credential/keyring.ts";
import { quote } from "../../text.ts";
import { checkId } from "../../validation/names.ts";
import { SealedTable, UNREADABLE } from "../sealed.ts";
import type { FeedState } from "../state.ts";

export interface TenantSecrets {
  /** Empty for `default` when its key comes from `--stripekey`. */
  stripeKey: string;
  webhookSecrets: string[];
  updateTimeMs: number;
}

export const checkTenantId = (field: string, id: string): void => checkId(field, "tenant", id);

/** The tenants in the feed, and `default` from `--stripekey`. */
export class Tenants {
  readonly stored: SealedTable<TenantSecrets>;

  constructor(
    feed: FeedState,
    keyring: Keyring,
    public configuredKey: string | undefined,
  ) {
    this.stored = new SealedTable("t", feed.tenants.entries, keyring);
  }

  ids(): string[] {
    return [...new Set([...this.stored.ids(), ...(this.configuredKey ? [DEFAULT_TENANT] : [])])].sort();
  }

  stripeKeyOf(id: string): string | typeof UNREADABLE | undefined {
    if (id === DEFAULT_TENANT && this.configuredKey) return this.configuredKey;
    const secrets = this.stored.get(id);
    return secrets === UNREADABLE ? secrets : secrets?.stripeKey || undefined;
  }
}

export const undecryptable = (id: string): string =>
  `The tenant ${quote(id)} cannot be decrypted. Add the --secret that it was stored with.`;
